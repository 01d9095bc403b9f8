"""The jobs of the `paper` target: an experiment on white noise, or the page."""

from tfclusters.contracts.base import PaperTask
from tfclusters.data.store import versioned_json, write_text
from tfclusters.paper.experiments import Experiment, measure


def run(task: PaperTask) -> None:
    """Run a task of `paper.jobs.PaperJobs`."""
    if task.experiment:
        measure(task.experiment, task.seconds).save(task.output)
        return

    from tfclusters.paper import page

    noise = {name: Experiment.load(path) for name, path in (task.noise or {}).items()}
    results = page.results(noise["long"], noise["short"])
    write_text(task.output, page.render(results, task.size, task.seconds))
    findings = {result.name: result.findings for result in results}
    write_text(task.numbers, versioned_json({"size": task.size, "findings": findings, "noise": noise}))
