"""A run's tasks, each named by a hash of its content.

A task that names another's output depends on it. So the job graph, and what a changed setting reruns, both follow
from the tasks' contents.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from tfclusters.contracts.base import Task
from tfclusters.data.records import plain
from tfclusters.fingerprint import digest, libraries_digest
from tfclusters.planning.costs import Cost

Kind = TypeVar("Kind", bound=Task)
Content = TypeVar("Content", bound=Task, covariant=True)


@dataclass(frozen=True)
class Planned(Generic[Content]):
    """One job. Its `name` is its rule's wildcards joined by hyphens, and `inputs` gives the rule that makes each."""

    content: Content
    name: str
    digest: str
    path: str
    inputs: dict[str, str]
    outputs: list[str]
    cost: Cost
    published: bool

    @property
    def rule(self) -> str:
        return self.content.rule

    @property
    def output(self) -> str:
        """The main output."""
        return self.outputs[0]


class TaskList:
    """The tasks of a run whose output goes to `folder`, each after those that it depends on."""

    def __init__(self, folder: Path, columns: dict[str, dict[str, str | None]] | None = None) -> None:
        self.folder, self._columns = folder, columns or {}
        self.tasks: list[Planned[Task]] = []
        self._makers: dict[str, Planned[Task]] = {}

    def add(
        self, task: Kind, label: str, cost: Cost, suffixes: Sequence[str] = (".h5",), after: Sequence[str] = ()
    ) -> Planned[Kind]:
        """Add a task whose outputs carry its hash, and end in `suffixes`. It also waits for the files `after`."""
        task, inputs, hashed = self._examine(task)
        name = f"{label}-{hashed}"
        outputs = [self.place(f"work/{task.rule}/{name}{suffix}") for suffix in suffixes]
        inputs |= {path: self._makers[path].rule for path in after}
        task = replace(task, output=outputs[0])
        return self._keep(Planned(task, name, hashed, self._path(task, name), inputs, outputs, cost, False))

    def publish(self, task: Kind, name: str, cost: Cost, outputs: Sequence[str]) -> Planned[Kind]:
        """Add a task whose outputs have fixed names."""
        task, inputs, hashed = self._examine(task)
        task, path = replace(task, output=outputs[0]), self._path(task, f"{name or 'run'}-{hashed}")
        return self._keep(Planned(task, name, hashed, path, inputs, list(outputs), cost, True))

    def place(self, relative: str) -> str:
        """The absolute path of something in the output folder."""
        return str(self.folder / relative)

    def of(self, rule: str) -> list[Planned[Task]]:
        """The tasks of one rule."""
        return [task for task in self.tasks if task.rule == rule]

    def _path(self, task: Task, name: str) -> str:
        return self.place(f"work/tasks/{task.rule}/{name}.json")

    def _keep(self, task: Planned[Kind]) -> Planned[Kind]:
        self.tasks.append(task)
        self._makers |= dict.fromkeys([task.path, *task.outputs], task)
        return task

    def _examine(self, task: Kind) -> tuple[Kind, dict[str, str], str]:
        task = replace(task, code=task.code_now(), libraries=libraries_digest(), columns=self._columns)
        inputs: dict[str, str] = {}

        def essence(value: object) -> object:
            if isinstance(value, float):
                return int(value) if value.is_integer() else value
            if isinstance(value, dict):
                return {key: essence(each) for key, each in value.items()}
            if isinstance(value, list):
                return [essence(each) for each in value]
            if isinstance(value, str) and (maker := self._makers.get(value)):
                # Whoever is given a task may read what that task reads and writes.
                whole = value == maker.path
                inputs.update(maker.inputs | dict.fromkeys(maker.outputs, maker.rule) if whole else {value: maker.rule})
                # Not the path itself, so that an output folder can be moved or copied.
                return [maker.digest, Path(value).name]
            return value

        hashed = {key: value for key, value in plain(task).items() if key not in task.unhashed}
        return task, inputs, digest([task.rule, essence(hashed)])
