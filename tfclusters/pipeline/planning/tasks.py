"""A run's tasks, each named by a hash of its content.

A task that names another's output depends on it. So the job graph, and what a changed setting reruns, both follow
from the tasks' contents.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from tfclusters.data.records import plain
from tfclusters.fingerprint import digest, libraries_digest
from tfclusters.pipeline.task import Cost, Rule, Task

Kind = TypeVar("Kind", bound=Task)
Content = TypeVar("Content", bound=Task, covariant=True)


def with_leaves(value: object, change: Callable[[object], object]) -> object:
    """JSON content with each of its scalars changed."""
    if isinstance(value, dict):
        return {key: with_leaves(each, change) for key, each in value.items()}
    return [with_leaves(each, change) for each in value] if isinstance(value, list) else change(value)


@dataclass(frozen=True)
class Planned(Generic[Content]):
    """One job, with the `path` of its task's file. `inputs` gives the rule that makes each."""

    content: Content
    name: str
    path: str
    inputs: dict[str, str]
    cost: Cost

    @property
    def rule(self) -> Rule:
        return self.content.rule

    @property
    def outputs(self) -> list[str]:
        return self.content.outputs

    @property
    def output(self) -> str:
        """The main one."""
        return self.content.output


class TaskList:
    """The tasks of a run whose output goes to `folder`, each after those that it depends on."""

    def __init__(self, folder: Path, columns: dict[str, dict[str, str | None]] | None = None) -> None:
        self.folder, self._columns = folder, columns or {}
        self.tasks: list[Planned[Task]] = []
        self._makers: dict[str, Task] = {}

    def add(
        self, task: Kind, cost: Cost, detector: str = "", start: int | str = "run", after: Sequence[str] = ()
    ) -> Planned[Kind]:
        """Add the job of this `detector` and GPS `start`, if its rule has many. It also waits for the files `after`."""
        task = replace(task, code=task.code_now(), libraries=libraries_digest(), columns=self._columns)
        rule, inputs = task.rule, {path: self._makers[path].rule.name for path in after}

        def essence(value: object) -> object:
            if isinstance(value, str) and (maker := self._makers.get(value)):
                inputs[value] = maker.rule.name
                return [maker.digest, Path(value).name]  # and not the path, so that an output folder can be moved
            return int(value) if isinstance(value, float) and value.is_integer() else value

        hashed = digest(
            [
                rule.name,
                with_leaves({key: each for key, each in plain(task).items() if key not in task.unhashed}, essence),
            ]
        )
        assert set(inputs.values()) <= set(rule.inputs.values()), f"{rule.name} has an input that it does not name"
        wildcards = {"detector": detector, "job": f"{start}-{hashed}"}
        outputs = [self.place(each.format(**wildcards)) for each in (*rule.outputs, *task.further_outputs())]
        task, name = replace(task, digest=hashed, outputs=outputs), rule.job.format(**wildcards)
        self.tasks.append(
            planned := Planned(task, name, self.place(f"work/tasks/{rule.name}/{name}.json"), inputs, cost)
        )
        self._makers |= dict.fromkeys(outputs, task)
        return planned

    def place(self, relative: str) -> str:
        """The absolute path of something in the output folder."""
        return str(self.folder / relative)

    def of(self, rule: str) -> list[Planned[Task]]:
        """The tasks of one rule."""
        return [task for task in self.tasks if task.rule.name == rule]
