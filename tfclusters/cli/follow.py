"""`tfclusters follow`: the sky map and the waveform at one time, without a search."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from tfclusters.cli.plan import add_config_arguments
from tfclusters.errors import InputError
from tfclusters.reconstruction.settings import LONGEST_WINDOW, WINDOW, Sought

if TYPE_CHECKING:
    from tfclusters.pipeline.planning.moment import Moment
    from tfclusters.reconstruction.results import Fitted

_DESCRIPTION = """\
Fit the sky position and the waveform of the strongest burst near a time, from the strain that a config names.
A fit is no detection, since noise gives one too. Only `tfclusters run` measures significance."""

_EXAMPLES = """\
examples:
  tfclusters follow search.yaml 1126259462.4
  tfclusters follow search.yaml "2017-08-14 10:30:43.5" --window 0.2 --band 30 300"""


def _fit(moment: "Moment", sought: Sought) -> "Fitted":
    from tfclusters.data.remote.download import download
    from tfclusters.reconstruction.fit import reconstruct
    from tfclusters.reconstruction.streams import Offered

    for name, data in moment.sites.items():
        for file in data.source.files if data.source.kind == "download" else ():
            if not os.path.exists(file.path):
                print(f"Fetching {Path(file.path).name}", file=sys.stderr)
            download(file, name, moment.config.gwosc)
    offered = {
        name: Offered(data.site_search(), moment.vetoes[name], data.units) for name, data in moment.sites.items()
    }
    return reconstruct(offered, sought, moment.config.reconstruction.calibration_error)


def _save(fitted: "Fitted", folder: Path) -> None:
    from tfclusters.api.following import Reconstruction
    from tfclusters.data.store import atomic
    from tfclusters.report import canvas, fit_figures

    Reconstruction(fitted).save(folder)
    with canvas.style():
        for plot in fit_figures.sky_plot("skymap", fitted.skymap), fit_figures.waveform_plot("waveforms", fitted):
            with atomic(folder / f"{plot.name}.png") as scratch:
                plot.figure.savefig(scratch)


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.config import loading
    from tfclusters.data.times import to_gps

    sought = Sought.checked(to_gps(arguments.time, "TIME"), arguments.window, arguments.band)
    written = loading.load([arguments.file], loading.parse_changes(arguments.config))
    if written["blind"]:
        raise InputError(
            f"{arguments.file} is blind, and a fit would open the box. To do so, add --config blind=false."
        )

    from tfclusters.pipeline.planning.moment import plan_moment
    from tfclusters.report.fit_statements import described

    fitted = _fit(plan_moment(written, sought.time), sought)
    folder = arguments.output or Path(written["output"], "follow", f"{sought.time:.3f}").expanduser()
    _save(fitted, folder)
    print(*described(fitted.fit), sep="\n")
    print(f"Saved the map, the waveforms and their figures in {folder}")


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the command."""
    parser = commands.add_parser(
        "follow",
        help="fit the sky position and the waveform at one time",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_config_arguments(parser)
    parser.add_argument("time", metavar="TIME", help="GPS or UTC")
    parser.add_argument(
        "--window",
        type=float,
        default=WINDOW,
        metavar="S",
        help=f"seconds either side of TIME in which to look (default: {WINDOW:g}; at most {LONGEST_WINDOW:g})",
    )
    parser.add_argument("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="where to look, in Hz")
    parser.add_argument("--output", "-o", type=Path, metavar="DIR", help="default: follow/GPS in the config's output")
    parser.set_defaults(run=_run)
