"""`tfclusters pack`: this install as one file, for nodes that share no disk."""

import argparse

from tfclusters.cli.plan import size

_DESCRIPTION = """\
Pack Python, tfclusters and its libraries, with the loops compiled. `tfclusters run --profile grid` does so by itself.
Pack by hand to put the file where nodes fetch it faster, or to build an image; then name it in `jobs.software`."""


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.data.paths import absolute
    from tfclusters.errors import InputError
    from tfclusters.pipeline.cluster import pack

    if arguments.file and not arguments.file.endswith((".tar.gz", ".tgz")):
        raise InputError(f"{arguments.file}: the name must end in .tar.gz.")
    path = absolute(arguments.file) if arguments.file else pack.usual_place()
    pack.write(path)
    print(f"Packed this install in {path} ({size(path.stat().st_size / 1e9)})")


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the command."""
    parser = commands.add_parser(
        "pack",
        help="pack this install for a cluster's nodes",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("file", nargs="?", metavar="FILE.tar.gz", help="default: where `--profile grid` looks for it")
    parser.set_defaults(run=_run)
