"""`tfclusters scan`: one file's events, without a config."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from tfclusters.errors import InputError

if TYPE_CHECKING:
    from tfclusters.cli.scanning import Scan

_DESCRIPTION = """\
List and plot the events in one file of strain, found with the default settings.
One detector alone cannot tell a signal from a glitch: use `tfclusters run` for that."""

_EXAMPLES = """\
examples:
  tfclusters scan H-H1_LOSC_4_V2-1126259446-32.hdf5
  tfclusters scan frames.gwf --channel L1:GDS-CALIB_STRAIN --start "2019-05-21 03:00" --end "2019-05-21 03:05"
  tfclusters scan strain.hdf5 --plot events.pdf --table events.csv"""


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "scan",
        help="list and plot one file's events, without a config",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("file", metavar="FILE", help="strain in any format that gwpy reads, or a cache file or folder")
    parser.add_argument(
        "--reader",
        action="append",
        default=[],
        metavar="MODULE",
        help="a module or .py file that registers a format with gwpy",
    )
    parser.add_argument("--channel", help="the channel, where the file has several")
    parser.add_argument("--start", metavar="TIME", help="GPS or UTC (default: the file's start)")
    parser.add_argument("--end", metavar="TIME", help="GPS or UTC (default: the file's end)")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="how many events to list (default: 10)")
    parser.add_argument("--plot", metavar="PATH", help=".png, .pdf or .svg (default: FILE's name + -scan.png, here)")
    parser.add_argument("--table", metavar="PATH", help="also save every event, as .csv or as sngl_burst .xml")
    parser.set_defaults(run=_run)


def _print(scan: "Scan", top: int) -> None:
    from tfclusters import intervals
    from tfclusters.data.times import utc_text

    print(f"{scan.title}: {len(scan.events)} events in {intervals.duration(scan.live):.0f} s searched.")
    if len(scan.events) and top:
        print(f"\n{'GPS':>15}  {'UTC':<23}  {'SNR':>7}  {'peak Hz':>7}  {'band Hz':>9}  {'ms':>5}")
    for event in scan.events[:top]:
        time = round(float(event["time"]), 3)
        utc = utc_text(time, 3)
        band, length = f"{event['fstart']:.0f}-{event['fend']:.0f}", 1e3 * (event["tend"] - event["tstart"])
        print(f"{time:15.3f}  {utc}  {event['snr']:7.1f}  {event['frequency']:7.0f}  {band:>9}  {length:5.0f}")
    print()
    notes = {"gates": "Too loud to search, and gated", "gaps": "No usable data", "injections": "Hardware injections"}
    for reason, times in scan.marked.items():
        if len(times):
            first = ", ".join(f"{start:.1f} to {end:.1f}" for start, end in times[:5])
            print(f"{notes[reason]}: GPS {first}{f' and {len(times) - 5} more' if len(times) > 5 else ''}.")


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.cli.scanning import plot, scan_file
    from tfclusters.data.export import check_table_name, write_events
    from tfclusters.data.formats import readers
    from tfclusters.data.times import to_gps

    figure = arguments.plot or re.sub(r"\.\w+(\.gz)?$", "", Path(arguments.file).name) + "-scan.png"
    if not figure.lower().endswith((".png", ".pdf", ".svg")):
        raise InputError(f"--plot {figure}: the name must end in .png, .pdf or .svg.")
    if arguments.table:
        check_table_name(arguments.table)
    if arguments.table and Path(arguments.table).resolve() == Path(arguments.file).resolve():
        raise InputError(f"--table {arguments.table} would overwrite the strain. Choose another name.")
    if arguments.top < 0:
        raise InputError("--top must be 0 or more.")
    start = -math.inf if arguments.start is None else to_gps(arguments.start, "--start")
    end = math.inf if arguments.end is None else to_gps(arguments.end, "--end")
    readers.load(arguments.reader)
    scan = scan_file(arguments.file, arguments.channel, start, end)
    plot(scan, figure)
    if arguments.table:
        write_events(arguments.table, scan.events, scan.detector)
    _print(scan, arguments.top)
    print(f"Saved {figure}{f' and {arguments.table}' if arguments.table else ''}")
