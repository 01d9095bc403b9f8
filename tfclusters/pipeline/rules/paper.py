"""The jobs of the `paper` target. The Snakefile imports this, so it imports nothing heavy."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tfclusters.config.paper import PaperSection
from tfclusters.data.store import versioned_json, write_text
from tfclusters.pipeline.task import Rule, Task

if TYPE_CHECKING:
    from snakemake.io import Wildcards

SECONDS = {"quick": 20 * 4096, "full": 600 * 4096}  # of noise at each resolution
EXPERIMENTS = ("long", "short")  # pixels of 1 s and of 1/32 s


@dataclass(frozen=True, kw_only=True)
class PaperTask(Task):
    """An `experiment` on so many `seconds` of white noise; or else the page, from the experiments' files in `noise`."""

    rule = Rule("paper", [])  # workflow/rules/paper.smk declares its jobs, which need no plan

    size: str
    seconds: int
    experiment: str | None = None
    noise: dict[str, str] | None = None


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
        task = PaperTask(size=self.size, seconds=SECONDS[self.size])
        if wildcards.part in EXPERIMENTS:
            task = replace(task, experiment=wildcards.part, outputs=[self.measurement(wildcards.part)])
        else:
            noise = dict(zip(EXPERIMENTS, self.measurements, strict=True))
            task = replace(task, noise=noise, outputs=[self.page, self.numbers])
        return replace(task, code=task.code_now()).as_json().strip()


def run(task: PaperTask) -> None:
    """Run an experiment on white noise, or write the page and its numbers."""
    from tfclusters.report.paper.experiments import Experiment, measure

    if task.experiment:
        measure(task.experiment, task.seconds).save(task.output)
        return

    from tfclusters.report.paper import page

    noise = {name: Experiment.load(path) for name, path in (task.noise or {}).items()}
    results = page.results(noise["long"], noise["short"])
    write_text(task.output, page.render(results, task.size, task.seconds))
    findings = {result.name: result.findings for result in results}
    write_text(task.outputs[1], versioned_json({"size": task.size, "findings": findings, "noise": noise}))
