"""What to say when a run has ended: its result, or the cause of its failure."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from tfclusters.cli.progress import Progress
from tfclusters.pipeline.planning.planner import Plan
from tfclusters.products.summary import Summary

_LOGGED_ERROR = re.compile(r"^\S+ \S+ ERROR (.*)$", re.MULTILINE)
_KILLED = re.compile(r"SIGKILL|Killed|exit status 137|CANCELLED|TIMEOUT|DEADLINE|OUT_OF_MEMORY")
_LOST_NODE = re.compile(r"NODE_FAIL|BOOT_FAIL|PREEMPTED")
_BAD_OPTION = re.compile(r"^usage: .*^[^\n]*?: error: ([^\n]*)", re.MULTILINE | re.DOTALL)
_DISK_FULL = re.compile(r"No space left on device|Disk quota exceeded")
_SHOWN_CAUSES = 5
_SHOWN_LINES = 40


def _logged_causes(folder: Path, since: float) -> Iterator[tuple[str, Path]]:
    """Errors in this run's logs. Those of cluster jobs do not reach the terminal."""
    for log in sorted(folder.glob("logs/*/*.log")):
        if log.stat().st_mtime >= since:
            for cause in _LOGGED_ERROR.findall(log.read_text(errors="replace"))[-1:]:
                yield cause, log


def _snakemakes_cause(progress: Progress) -> str:
    said = "".join(progress.said)
    if _DISK_FULL.search(said):
        return "The disk is full. Free some space."
    rules = ", ".join(dict.fromkeys(progress.failed_rules))
    if progress.troubles:
        return progress.troubles[-1]
    if _LOST_NODE.search(said):
        return f"A node failed while it ran a job ({rules}). Nothing is wrong with the run."
    if _KILLED.search(said):
        return (
            f"A job was killed or cancelled ({rules}), by hand or for want of memory or time. "
            "With `--retries 2`, each retry asks for twice as much."
        )
    if refused := _BAD_OPTION.search(said):  # after pages of usage
        return f"Snakemake refused the options: {refused[1]}"
    return "\n".join(["Snakemake stopped:", *said.strip().splitlines()[-_SHOWN_LINES:]])


def failure(folder: Path, progress: Progress, since: float) -> str:
    """Why a run that began at the time `since` failed."""
    causes = {cause: cause for cause in progress.causes}
    causes |= {cause: f"{cause}\n  (in {os.path.relpath(log)})" for cause, log in _logged_causes(folder, since)}
    lines = list(causes.values())[:_SHOWN_CAUSES] or [_snakemakes_cause(progress)]
    if progress.interrupted:
        lines = ["Interrupted."]
    if progress.started:
        lines.append("Finished work is kept, and the same command goes on from there.")
    return "\n".join(lines)


def _is_done(plan: Plan, rule: str) -> bool:
    """Whether the rule's outputs are those of this plan, and not of an earlier one."""
    [task] = plan.tasks.of(rule)
    return task.is_done


def sentences(summary: Summary, said: Sequence[str] = ()) -> list[str]:
    """A result, after the doubts about its data and before the other warnings, less those that were `said`."""
    others = [each for each in summary.warnings if each not in (*said, *summary.data_warnings)]
    first, last = ([f"Warning: {each}" for each in own] for own in (summary.data_warnings, others))
    return [*first, *summary.statements, *last]


def conclusion(plan: Plan) -> list[str]:
    """The result in the run's own sentences, which say nothing of zero lag when it is blind."""
    if not _is_done(plan, "limits"):
        return ["Done."]
    summary = Summary.load(plan.tasks.folder / "summary.json")
    label, name = ("Report", "report.html") if _is_done(plan, "report") else ("Summary", "summary.json")
    return [*sentences(summary, plan.summary.warnings), f"{label}: {Path(plan.written['output'], name)}"]
