"""What every rule and task has. The Snakefile imports this, so it imports nothing heavy."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from tfclusters.data.records import plain
from tfclusters.data.store import Stored, read_json
from tfclusters.fingerprint import code_digest

#: In a task's file, `{PATH: "work/rank/x.h5"}` is a path that starts at the run's output folder.
PATH = "$path"


class Cost(NamedTuple):
    """Expected CPU time in a worker, peak memory and output. benchmarks/estimates.py tests the rules' figures."""

    seconds: float
    memory_mb: float
    disk_mb: float

    @property
    def minutes_requested(self) -> int:
        """With room for a slow node, a slow file system, and compiling the loops."""
        return math.ceil(10 + 4 * self.seconds / 60)

    def plus(self, seconds: float = 0, memory_mb: float = 0, disk_mb: float = 0) -> "Cost":
        return Cost(self.seconds + seconds, self.memory_mb + memory_mb, self.disk_mb + disk_mb)


class NamedFile(NamedTuple):
    """A file of the user's or a download, and a name for its `content` that does not depend on its place or date."""

    path: str
    content: str


class Order(NamedTuple):
    """What a worker is told of a job: the paths of its task, of its log and of its cost, and its cores."""

    task: str
    log: str
    benchmark: str
    cores: int


def benchmark_text(seconds: float, cpu_seconds: float, memory_mb: float | None) -> str:
    """What a job cost, in the columns of Snakemake's benchmarks that the report reads."""
    return f"s\tcpu_time\tmax_rss\n{seconds:.2f}\t{cpu_seconds:.2f}\t{f'{memory_mb:.2f}' if memory_mb else '-'}\n"


def with_leaves(value: object, change: Callable[[object], object]) -> object:
    """JSON content with each of its scalars changed."""
    if isinstance(value, dict):
        return {key: with_leaves(each, change) for key, each in value.items()}
    return [with_leaves(each, change) for each in value] if isinstance(value, list) else change(value)


def _undated(value: object) -> object:
    if isinstance(value, dict):
        return None if "mtime_ns" in value else {key: _undated(each) for key, each in value.items()}
    return list(map(_undated, value)) if isinstance(value, list) else value


@dataclass(frozen=True)
class Rule:
    """What Snakemake is told of a rule.

    Attributes
    ----------
    name
        Users' profiles and commands name it, so it stays as it was released.
    outputs
        Patterns from the output folder. The wildcard `job` holds the hash of the task; other names are fixed.
    inputs
        For each named input, the rule that makes it.
    local
        Whether it runs on the submit host.
    spreads
        Whether its job can use several cores, through `parallel.mapped`.
    """

    name: str
    outputs: list[str]
    inputs: dict[str, str] = field(default_factory=dict)
    local: bool = False
    spreads: bool = False

    @property
    def job(self) -> str:
        """The pattern of a job's name."""
        return "-".join(re.findall(r"{\w+}", self.outputs[0])) or "run"

    @property
    def published(self) -> bool:
        """Whether its outputs have fixed names."""
        return "{job}" not in self.job

    @property
    def log(self) -> str:
        return f"logs/{self.name}/{self.job}.log"

    @property
    def benchmark(self) -> str:
        return f"work/benchmarks/{self.name}/{self.job}.tsv"


@dataclass(frozen=True, kw_only=True)
class Task(Stored):
    """All that one job needs to know. The planner fills in the fields of this class.

    A field that is named for a result holds the path of the file that an earlier rule wrote. Times are GPS seconds,
    and mappings are by detector unless they say otherwise.

    Attributes
    ----------
    code, libraries
        A fingerprint of the code that is to run it, and the versions of its libraries.
    digest
        A hash of all that decides its result.
    columns
        What the config's `columns` says of the tables that jobs read.
    named_files
        Its `user_files` and `downloads`.
    """

    rule: ClassVar[Rule]
    #: Of starting a job, and of each unit of its work.
    costs: ClassVar[tuple[Cost, Cost]]
    #: Fields that have no bearing on the result, and so none on the digest.
    unhashed: ClassVar[tuple[str, ...]] = ()

    code: str = ""
    libraries: dict[str, str] = field(default_factory=dict)
    digest: str = ""
    outputs: list[str] = field(default_factory=list)
    columns: dict[str, dict[str, str | None]] = field(default_factory=dict)
    named_files: list[NamedFile] = field(default_factory=list)

    @property
    def output(self) -> str:
        """The main one."""
        return self.outputs[0]

    def further_outputs(self) -> list[str]:
        """Patterns that the config adds to those of the rule."""
        return []

    def user_files(self) -> list[str]:
        """What it reads that no rule makes."""
        return []

    def downloads(self) -> list[str]:
        """What it reads or puts in the cache of fetched strain."""
        return []

    def by_content(self, value: object) -> object:
        """A record as JSON content, with its files named by what they hold, and without their dates."""
        names: dict[object, str] = dict(self.named_files)
        return with_leaves(_undated(plain(value)), lambda each: names.get(each, each))

    def plugins(self) -> list[str]:
        """The package's modules that it loads by name."""
        return []

    def code_now(self) -> str:
        """The fingerprint of the code that would run it here."""
        return code_digest("tfclusters.steps", type(self).__module__, *self.plugins())

    @classmethod
    def estimate(cls, units: float = 0) -> Cost:
        """The cost of a job that does so many units of work."""
        return Cost._make(start + units * each for start, each in zip(*cls.costs, strict=True))

    def heading(self) -> dict[str, object]:
        return {"rule": self.rule.name, "module": type(self).__module__.rpartition(".")[2]}


def receipt_of(task: str | Path) -> Path:
    """For the task of a published rule, the file that says which digest its outputs belong to."""
    return Path(task).with_suffix(".done")


def is_published(task: str | Path, digest: str) -> bool:
    """Whether the outputs of a published rule are those of the task in this file, which has this digest."""
    try:
        return receipt_of(task).read_text(encoding="ascii", errors="replace") == digest
    except OSError:
        return False


def read_task(path: str | Path) -> dict[str, Any]:
    """What a file under a run's `work/tasks` holds, with paths from the root."""
    folder = os.path.realpath(os.path.normpath(os.path.join(path, "../../../..")))

    def resolved(value: dict[str, Any]) -> object:
        return os.path.normpath(os.path.join(folder, value[PATH])) if value.keys() == {PATH} else value

    return read_json(path, resolved)
