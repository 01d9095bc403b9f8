"""`tfclusters show`: any one event of a finished run."""

import argparse
from pathlib import Path

_DESCRIPTION = """\
Show a candidate, a background event or an injection as the report shows the top candidates,
with the reasons for its rank or the stage that lost it. It reads the run's strain again."""

_EXAMPLES = """\
examples:
  tfclusters show results/demo --candidate 7
  tfclusters show results/demo --background 1
  tfclusters show results/demo --injection 42
  tfclusters show results/spring --injection 42 --period april"""


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.cli.showing import show

    kind = next(kind for kind in ("candidate", "background", "injection") if getattr(arguments, kind) is not None)
    sentences, page = show(arguments.folder, kind, getattr(arguments, kind), arguments.period, arguments.output)
    print(*sentences, *([f"Page: {page}"] if page else []), sep="\n")


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the command."""
    parser = commands.add_parser(
        "show",
        help="draw one candidate, background event or injection of a run",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folder", metavar="FOLDER", help="the output of a finished run, or of `tfclusters combine`")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--candidate", type=int, metavar="N", help="its place in candidates.csv, from 1")
    which.add_argument("--background", type=int, metavar="N", help="its place in tables/background.csv, from 1")
    which.add_argument("--injection", type=int, metavar="N", help="its `number` in tables/injections.csv or missed.csv")
    parser.add_argument("--period", metavar="NAME", help="in a combination, the period that an injection belongs to")
    parser.add_argument("--output", "-o", type=Path, metavar="DIR", help="default: shown/KIND-N in FOLDER")
    parser.set_defaults(run=_run)
