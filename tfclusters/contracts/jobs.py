"""A plan as the Snakefile sees it. Every cluster job loads this, so it imports nothing heavy."""

from dataclasses import dataclass
from typing import NamedTuple

from tfclusters.data.records import Section
from tfclusters.data.store import Stored


class Job(NamedTuple):
    """Paths start at the output folder. `inputs` are by the rule that makes them, or under `plan`."""

    task: str
    inputs: dict[str, list[str]]
    outputs: list[str]
    minutes: int
    memory_mb: int


@dataclass(frozen=True)
class JobIndex(Stored):
    """`jobs` is by rule, and then by the rule's wildcards joined with hyphens.

    The index lies in the output folder's `work/plans`, unless it names that `folder`.
    """

    output: str
    keep_whitened: bool
    paper: Section
    jobs: dict[str, dict[str, Job]]
    folder: str | None = None
