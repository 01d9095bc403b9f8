"""Account for the time of a run that has only one detector."""

from dataclasses import dataclass

from tfclusters.pipeline.network_data import NetworkData
from tfclusters.pipeline.rules.significance import LostTime
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.products.significance import Significance
from tfclusters.statistics.significance import PooledBackground, Pools


@dataclass(frozen=True, kw_only=True)
class AloneTask(Task):
    """Writes a `Significance` with no background. `jobs` has the chunks of each detect job."""

    rule = Rule("alone", ["work/alone/{job}.json"], {"events": "detect", "vetoes": "vetoes"}, local=True)
    costs = Cost(0.1, 1000, 0.1), Cost(0.1, 0, 0.01)  # a job of detect

    detector: str
    jobs: list[NetworkData]


def run(task: AloneTask) -> None:
    """Gather the dead time."""
    from tfclusters.pipeline.chunks import stored_chunks

    summaries = []
    for data in task.jobs:
        with stored_chunks(data) as chunks:
            summaries += [each.summary() for each in chunks]
    lost, pool = LostTime(summaries), PooledBackground(sum(each.livetime_s for each in summaries))
    Significance(
        pools=Pools(pool, pool, {task.detector: pool}, []),
        losses=lost.losses,
        dead_s=lost.seconds,
        dead=lost.dead,
        why_no_threshold="One detector alone cannot tell a signal from a glitch.",
    ).save(task.output)
