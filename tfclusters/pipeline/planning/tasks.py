"""A run's tasks, each named by a hash of its content.

A task that names another's output depends on it. So the job graph, and what a changed setting reruns, both follow
from the tasks' contents.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

from tfclusters.fingerprint import digest, libraries
from tfclusters.pipeline.planning.contents import Contents
from tfclusters.pipeline.task import Cost, NamedFile, Rule, Task, is_published, with_leaves

Kind = TypeVar("Kind", bound=Task)
Content = TypeVar("Content", bound=Task, covariant=True)


@dataclass(frozen=True, eq=False)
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

    @property
    def is_stale(self) -> bool:
        """Whether outputs by its names, if there are any, are of another task."""
        return self.rule.published and not is_published(self.path, self.content.digest)

    @property
    def is_done(self) -> bool:
        """Whether its outputs are all there, and are its own."""
        return all(map(os.path.exists, self.outputs)) and not self.is_stale


class TaskList:
    """The tasks of a run whose output goes to `folder`, each after those that it depends on.

    Without `contents` they are only to be counted, and no file is read.
    """

    def __init__(self, folder: Path, columns: dict[str, dict[str, str | None]], contents: Contents | None) -> None:
        self.folder, self._columns, self.contents = folder, columns, contents
        self._here = os.getcwd() + os.sep
        self.tasks: list[Planned[Task]] = []
        self._makers: dict[str, Task] = {}

    def add(
        self, task: Kind, cost: Cost, detector: str = "", start: int | str = "run", after: Sequence[str] = ()
    ) -> Planned[Kind]:
        """Add the job of this `detector` and GPS `start`, if its rule has many. It also waits for the files `after`."""
        named = {path: self.contents.of(path) if self.contents else path for path in task.user_files()}
        named |= {path: os.path.basename(path) for path in task.downloads()}
        files = [NamedFile(*each) for each in named.items()]
        task = replace(task, code=task.code_now(), libraries=libraries(), columns=self._columns, named_files=files)
        rule, inputs = task.rule, {path: self._makers[path].rule.name for path in after}

        def essence(value: object) -> object:
            if isinstance(value, str) and (maker := self._makers.get(value)):
                inputs[value] = maker.rule.name
                return [maker.digest, Path(value).name]  # and not the path, so that an output folder can be moved
            if isinstance(value, str):
                return value.replace(self._here, "")  # as in a warning that names a file
            return int(value) if isinstance(value, float) and value.is_integer() else value

        decisive = {key: each for key, each in vars(task).items() if key not in (*task.unhashed, "named_files")}
        hashed = digest([rule.name, with_leaves(task.by_content(decisive), essence)])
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
