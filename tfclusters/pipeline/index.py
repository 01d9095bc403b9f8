"""A plan as the Snakefile sees it. Every cluster job loads this, so it imports nothing heavy."""

from dataclasses import dataclass, field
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
