"""`tfclusters export`: a site's events, for other programs."""

import argparse
import math

from tfclusters.errors import InputError

_MOST_EVENTS = 300_000  # LIGO_LW rows take about 2 kB of memory each
_ROWS_AT_ONCE = 2**18

_EXAMPLES = """\
examples:
  tfclusters export results/demo/triggers/H1.h5 H1.xml.gz --min-snr 6
  tfclusters export results/o3/triggers/L1.h5 L1.csv --start 2019-05-21 --end 2019-05-22"""


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "export",
        help="convert a site's events to sngl_burst XML or CSV",
        description="Convert the events in a run's triggers/ folder to a LIGO_LW sngl_burst table, or to CSV.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("triggers", metavar="TRIGGERS", help="a run's triggers/H1.h5, or that of another detector")
    parser.add_argument("table", metavar="TABLE", help="the file to write: .xml, .xml.gz or .csv")
    parser.add_argument("--min-snr", type=float, default=0, metavar="SNR", help="leave out weaker events")
    parser.add_argument("--start", metavar="TIME", help="leave out earlier events (GPS or UTC)")
    parser.add_argument("--end", metavar="TIME", help="leave out later events (GPS or UTC)")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from tfclusters.data.export import check_table_name, write_events
    from tfclusters.data.formats.hdf5 import open_hdf5
    from tfclusters.data.formats.text import HDF5_MARK, first_bytes
    from tfclusters.data.store import check_version
    from tfclusters.data.times import to_gps

    check_table_name(arguments.table)
    start = -math.inf if arguments.start is None else to_gps(arguments.start, "--start")
    end = math.inf if arguments.end is None else to_gps(arguments.end, "--end")
    foreign = InputError(f"{arguments.triggers} is not a file from a run's triggers folder. Check the path.")
    if not first_bytes(arguments.triggers).startswith(HDF5_MARK):
        raise foreign
    with open_hdf5(arguments.triggers) as file:
        if "triggers" not in file or not {"detector", "format_version"} <= set(file.attrs):
            raise foreign
        check_version(arguments.triggers, file.attrs["format_version"])
        table, detector = file["triggers"], file.attrs["detector"]
        events = table[:0]
        for first in range(0, len(table), _ROWS_AT_ONCE):
            rows = table[first : first + _ROWS_AT_ONCE]
            wanted = (rows["snr"] >= arguments.min_snr) & (rows["time"] >= start) & (rows["time"] < end)
            events = np.concatenate([events, rows[wanted]])
            if len(events) > _MOST_EVENTS:
                raise InputError(f"That is over {_MOST_EVENTS:,} events. Raise --min-snr, or use --start and --end.")
    write_events(arguments.table, events, detector)
    print(f"Saved {len(events):,} events of {detector} in {arguments.table}")
