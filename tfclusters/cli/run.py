"""`tfclusters run`: plan, run the jobs here or through Snakemake, and say how it went."""

import argparse
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

from tfclusters.cli import engine
from tfclusters.cli.plan import add_config_arguments, cost, spoken
from tfclusters.cli.progress import Progress
from tfclusters.config.locations import PROFILES, SNAKEFILE, user_cache
from tfclusters.errors import InputError

if TYPE_CHECKING:
    from tfclusters.pipeline.planning.planner import Plan
    from tfclusters.products.plan import PlanSummary

_EXAMPLES = """\
With a profile or any other option, Snakemake runs the jobs (see `snakemake --help`). Put FILE first.

examples:
  tfclusters run config.yaml --cores 2
  tfclusters run config.yaml --dry-run               list the jobs that would run
  tfclusters run config.yaml --profile slurm         on a cluster; or htcondor, or grid
  tfclusters run config.yaml --config blind=false    open the box
  tfclusters run results/demo/record.yaml --config output=results/again"""

_DRY_RUN = re.compile(r"--dry-?run|-[pqF]*n[pqF]*")
_IDLE = "Nothing to be done"  # as Snakemake says it
_VERBOSE = {"--verbose", "--printshellcmds", "-p", "--debug-dag"}


def _command(arguments: argparse.Namespace) -> list[str]:
    # By its path, or Snakemake would take any folder named `default` here for the profile.
    command = [*engine.COMMAND, "--workflow-profile", str(PROFILES / "default")]
    command += [*arguments.passed_on, "--snakefile", str(SNAKEFILE)]
    for profile in arguments.profile:
        ours = not Path(profile).exists() and (PROFILES / profile).is_dir()
        command += ["--profile", str(PROFILES / profile) if ours else profile]
    chosen = arguments.profile or os.environ.get("SNAKEMAKE_PROFILE")
    if arguments.cores or not (
        chosen or any(re.match("-j|--jobs|--executor|-e$", each) for each in arguments.passed_on)
    ):
        command += ["--cores", arguments.cores or "all"]
    return command


def _environment(index: Path) -> dict[str, str]:
    from tfclusters.pipeline.wiring import PLANNED

    environment = os.environ | {PLANNED: str(index)}
    cache = user_cache()
    try:
        (cache / "snakemake").mkdir(parents=True, exist_ok=True)
        writable = os.access(cache / "snakemake", os.W_OK)
    except OSError:
        writable = False
    # Snakemake will not start without a cache folder.
    return environment if writable else environment | {"XDG_CACHE_HOME": os.path.abspath(".snakemake/cache")}


@contextmanager
def _on_interrupt(handler: Callable[..., None]) -> Iterator[None]:
    """Before any process starts, or that would go on ignoring what a shell's background job does. `nohup` is heeded."""
    hangup = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    handlers = {number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM, *hangup)}
    try:
        yield
    finally:
        for number, before in handlers.items():
            signal.signal(number, before)


def _through_snakemake(command: Sequence[str], index: Path, progress: Progress, locks: Sequence[int]) -> bool:
    """Whether it succeeded."""
    started: list[subprocess.Popen[str]] = []

    def wait_for_snakemake(*_: object) -> None:
        """It stops its jobs, if it is given the time."""
        if not started:
            raise KeyboardInterrupt
        progress.interrupted = True
        engine.interrupt(started[0].pid)

    with (
        _on_interrupt(wait_for_snakemake),
        subprocess.Popen(
            command, env=_environment(index), stderr=subprocess.PIPE, text=True, errors="replace", pass_fds=locks
        ) as snakemake,
    ):
        started.append(snakemake)
        for line in snakemake.stderr or ():
            progress.read(line)
    return not snakemake.returncode


def _own_cores(arguments: argparse.Namespace) -> int:
    """How many workers may run the jobs, or 0 if anything is asked that only Snakemake does."""
    if arguments.passed_on or arguments.profile or os.environ.get("SNAKEMAKE_PROFILE"):
        return 0
    if arguments.cores in (None, "all"):
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(arguments.cores) if arguments.cores.isdecimal() else 0


def _through_workers(plan: "Plan", cores: int, progress: Progress, locks: Sequence[int]) -> bool:
    """Whether they succeeded."""
    from tfclusters.pipeline import workers

    def stop(*_: object) -> None:
        if not progress.interrupted:  # a second would cut the tidying short
            progress.interrupted = True
            raise KeyboardInterrupt

    if not (jobs := workers.due(plan)):
        progress.said.append(_IDLE)
    with suppress(KeyboardInterrupt), _on_interrupt(stop):
        progress.causes += workers.carry_out(jobs, plan.tasks.folder, cores, locks, progress.take)
    return not progress.causes


def _announce(summary: "PlanSummary") -> None:
    live, background = spoken(summary.livetime_s), spoken(summary.background_livetime_s)
    slid = f" and {background} of background" if summary.background_livetime_s else ""
    lines = [f"Planned {live} of live time{slid}, for {cost(summary)}."]
    print(*lines, *(f"Warning: {warning}" for warning in summary.warnings), sep="\n", file=sys.stderr)


def _run(arguments: argparse.Namespace) -> None:
    from tfclusters.cli import outcome
    from tfclusters.config import loading
    from tfclusters.pipeline.planning.planner import make_plan
    from tfclusters.pipeline.planning.saving import prepare

    config = loading.load([arguments.file, *arguments.configfile], loading.parse_changes(arguments.config))
    if arguments.directory:
        arguments.directory.mkdir(parents=True, exist_ok=True)
        os.chdir(arguments.directory)
    plan = make_plan(config)
    index_path, index, locks = prepare(plan, dry_run=any(map(_DRY_RUN.fullmatch, arguments.passed_on)))
    _announce(plan.summary)

    rules = {task.rule.name for task in plan.tasks.tasks}
    seconds = {rule: fmean(task.cost.seconds for task in plan.tasks.of(rule)) for rule in rules}
    verbose = not _VERBOSE.isdisjoint(arguments.passed_on)
    progress, since = Progress(seconds, verbose), time.time()
    if cores := _own_cores(arguments):
        index.tidy(plan.tasks.folder)
        succeeded = _through_workers(plan, cores, progress, locks)
    else:
        succeeded = _through_snakemake(_command(arguments), index_path, progress, locks)
    progress.close()
    if progress.interrupted or not succeeded:
        raise InputError(outcome.failure(plan.tasks.folder, progress, since))
    said = "".join(progress.said).strip()
    idle = _IDLE in said
    if not progress.started and not verbose:  # such as the answer to --unlock or --lint
        print(f"{_IDLE}." if idle else said, file=sys.stderr)
    if progress.started or idle:
        print(*outcome.conclusion(plan), sep="\n")


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the command."""
    parser = commands.add_parser(
        "run",
        help="run a search, from strain to report",
        description="Run the search that a config describes. Work that is already done is not done again.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_config_arguments(parser)
    parser.add_argument("--cores", "-c", metavar="N", help="default: all of this machine's")
    parser.add_argument(
        "--profile", action="append", default=[], metavar="NAME", help="slurm, htcondor, grid, or a profile of your own"
    )
    parser.add_argument(
        "--configfile",
        "--configfiles",
        nargs="+",
        action="extend",
        default=[],
        metavar="MORE",
        help="config files laid over FILE",
    )
    parser.add_argument(
        "--directory", "-d", type=Path, metavar="DIR", help="the working directory, where relative paths start"
    )
    parser.set_defaults(run=_run, passed_on=[])
