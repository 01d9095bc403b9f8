"""A plan as the Snakefile sees it. Every cluster job loads this, so it imports nothing heavy."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tfclusters.data.records import Section
from tfclusters.data.store import Stored
from tfclusters.pipeline.task import Rule

#: In the output folder, where jobs' files wait on their way to and from nodes that share no disk.
SANDBOXES = "work/sandboxes"


class Job(NamedTuple):
    """Paths start at the output folder, and `inputs` are by the rule that makes them.

    The user's `files` are as Snakemake names them: from the working directory, if they lie within it.
    `node_can_fetch` if all of its downloads are at addresses in `jobs.nodes_see`.
    """

    task: str
    digest: str
    inputs: dict[str, list[str]]
    files: list[str]
    node_can_fetch: bool
    outputs: list[str]
    minutes: int
    memory_mb: int


class RuleJobs(NamedTuple):
    """A rule with all its outputs, what it does, and its jobs by name."""

    rule: Rule
    purpose: str
    jobs: dict[str, Job]


@dataclass(frozen=True)
class JobIndex(Stored):
    """It lies in the output folder's `work/plans`, unless it names that `folder`. The last fields are of `jobs`."""

    output: str
    paper: Section
    rules: dict[str, RuleJobs]
    folder: str | None = None
    nodes_see: list[str] = field(default_factory=list)
    software: str | None = None

    def outputs(self, *rules: str) -> list[str]:
        """The files that all jobs of these rules write, from the output folder."""
        listed = (self.rules[rule] for rule in rules if rule in self.rules)
        return [path for own in listed for job in own.jobs.values() for path in job.outputs]

    def _leftovers(self, folder: Path) -> Iterator[Path]:
        for part in {Path(path).parent for path in self.outputs(*self.rules)}:
            yield from (folder / part).glob(".partial-*")
        yield from folder.glob(f"{SANDBOXES}/*")
        ours = self.outputs("triggers", "limits")
        for pattern in ("triggers/[A-Z][0-9].h5", "segments/[A-Z][0-9]-vetoed.txt"):  # of a detector since removed
            yield from (path for path in folder.glob(pattern) if str(path.relative_to(folder)) not in ours)

    def tidy(self, folder: Path) -> None:
        """Remove the half-written files of killed jobs, and what could be mistaken for a result of this plan."""
        for path in list(self._leftovers(folder)):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
