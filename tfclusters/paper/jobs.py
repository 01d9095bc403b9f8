"""The files and tasks of the `paper` target. The Snakefile imports this, so it imports nothing heavy."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tfclusters.config.paper import PaperSection
from tfclusters.contracts.base import PaperTask

if TYPE_CHECKING:
    from snakemake.io import Wildcards

SECONDS = {"quick": 20 * 4096, "full": 600 * 4096}  # of noise at each resolution
EXPERIMENTS = ("long", "short")  # pixels of 1 s and of 1/32 s


@dataclass(frozen=True)
class PaperJobs(PaperSection):
    """The paths and tasks that the `paper` section gives."""

    def _path(self, *parts: str) -> str:
        return os.path.normpath(os.path.join(os.path.expanduser(self.output), *parts))

    @property
    def page(self) -> str:
        """The page."""
        return self._path("paper.html")

    @property
    def numbers(self) -> str:
        """The page's findings and counts, for programs."""
        return self._path("paper.json")

    @property
    def measurements(self) -> list[str]:
        """The counts of all experiments."""
        return [self.measurement(experiment) for experiment in EXPERIMENTS]

    def measurement(self, experiment: str) -> str:
        """The counts of one experiment. Each size has its own, so that a quick run does not cost a full one."""
        return self._path("work", "noise", f"{self.size}-{experiment}.json")

    def task(self, part: str) -> str:
        """The task of an experiment, or of the page."""
        return self._path("work", "paper-tasks", f"{self.size}-{part}.json")

    def log(self, part: str) -> str:
        """The log of a job."""
        return self._path("logs", "paper", f"{self.size}-{part}.log")

    def content(self, wildcards: "Wildcards") -> str:
        """The text of the task `wildcards.part`."""
        task = PaperTask(code=PaperTask.code_now(), size=self.size, seconds=SECONDS[self.size])
        if wildcards.part in EXPERIMENTS:
            task = replace(task, experiment=wildcards.part, output=self.measurement(wildcards.part))
        else:
            noise = dict(zip(EXPERIMENTS, self.measurements, strict=True))
            task = replace(task, noise=noise, output=self.page, numbers=self.numbers)
        return task.as_json().strip()
