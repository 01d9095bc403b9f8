"""A plan as the Snakefile sees it. Every cluster job loads this, so it imports nothing heavy."""

from dataclasses import dataclass
from typing import NamedTuple

from tfclusters.data.records import Section
from tfclusters.data.store import Stored
from tfclusters.pipeline.task import Rule


class Job(NamedTuple):
    """Paths start at the output folder, and `inputs` are by the rule that makes them.

    The user's `files` are as Snakemake names them: from the working directory, if they lie within it.
    """

    task: str
    inputs: dict[str, list[str]]
    files: list[str]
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
    """It lies in the output folder's `work/plans`, unless it names that `folder`."""

    output: str
    paper: Section
    rules: dict[str, RuleJobs]
    folder: str | None = None
