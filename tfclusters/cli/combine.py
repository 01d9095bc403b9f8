"""`tfclusters combine`: several finished runs as one result."""

import argparse
from pathlib import Path

_DESCRIPTION = """\
Write one list of candidates, one background and one set of limits for runs of different times.
It reads only their outputs. A run that is still blind stays so."""

_EXAMPLES = """\
examples:
  tfclusters combine results/april results/may --output results/spring
  tfclusters combine results/week-* --output results/all --config limits.far_per_year=1"""


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.cli.outcome import sentences
    from tfclusters.config import loading
    from tfclusters.pipeline.combining.combination import combine

    summary = combine(arguments.folders, arguments.output, loading.parse_changes(arguments.config))
    print(*sentences(summary), f"Report: {Path(arguments.output, 'report.html')}", sep="\n")


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the command."""
    parser = commands.add_parser(
        "combine",
        help="make one result of several finished runs",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help="the `output` of each run")
    parser.add_argument("--output", "-o", required=True, metavar="FOLDER", help="where the result goes")
    parser.add_argument(
        "--config",
        "-C",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="settings under `limits` and `report`, in place of the runs' own",
    )
    parser.set_defaults(run=_run)
