"""`tfclusters clean`: free the work files that a config no longer needs."""

import argparse
import sys

from tfclusters.cli.plan import add_config_arguments, size

_DESCRIPTION = """\
Say how much of the output folder's work files and logs belongs to other settings or other versions, and offer to delete
it. Results, the cache of fetched strain, and all that this config would reuse are kept."""


def _agreed(arguments: argparse.Namespace) -> bool:
    if arguments.yes or not sys.stdin.isatty():
        return bool(arguments.yes)
    try:
        return input("Delete them? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.config import loading
    from tfclusters.pipeline.planning import leftovers, lock
    from tfclusters.pipeline.planning.planner import make_plan

    plan = make_plan(loading.load([arguments.file], loading.parse_changes(arguments.config)))
    folder = plan.tasks.folder
    if (folder / "work" / "plans").is_dir():
        lock.hold(folder)
    files = leftovers.leftovers(plan) if (folder / "work" / "plans").is_dir() else []
    if (rules := leftovers.unfinished(plan)) and files:
        print(f"This config's run has not finished, so the files of {' and '.join(rules)} stay: it may copy from them.")
    if not files:
        print(f"Nothing to free in {folder}.")
        return
    amount = size(sum(path.lstat().st_size for path in files) / 1e9)
    print(f"{amount} in {len(files):,} files under {folder} is not needed by this config.")
    if not _agreed(arguments):
        print("Nothing was deleted. To delete them, add --yes.")
        return
    for path in files:
        path.unlink(missing_ok=True)
    print(f"Freed {amount}.")


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the command."""
    parser = commands.add_parser(
        "clean", help="free the work files that a config no longer needs", description=_DESCRIPTION
    )
    add_config_arguments(parser)
    parser.add_argument("--yes", "-y", action="store_true", help="delete without asking")
    parser.set_defaults(run=_run)
