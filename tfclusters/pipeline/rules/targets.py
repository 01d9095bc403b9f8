"""Give each target its p-value and its limits."""

from dataclasses import dataclass

from tfclusters.config.search_sections import LimitsSection
from tfclusters.declaring import part_of
from tfclusters.intervals import Intervals
from tfclusters.pipeline.rules.inject import InjectionSet
from tfclusters.pipeline.rules.recover import read_of_target
from tfclusters.pipeline.rules.search_targets import holding, read_searched
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.statistics.settings import LimitSettings
from tfclusters.statistics.targets import PlannedTarget


@dataclass(frozen=True, kw_only=True)
class TargetsTask(Task):
    """Writes `TargetResults`. The `band` is what two sites search, in Hz."""

    rule = Rule("targets", ["work/targets/{job}.json"], {"searched": "aim", "injections": "recover"})
    costs = Cost(0.2, 1000, 0.01), Cost(0.4, 0, 0.01)  # a waveform of a target

    targets: list[PlannedTarget]
    searched: list[str]
    recovered: list[str]
    injections: InjectionSet
    section: LimitsSection
    band: Intervals
    blind: bool

    def user_files(self) -> list[str]:
        return self.injections.waveform_files


def run(task: TargetsTask) -> None:
    """When blind, no on-source candidate is read."""
    from tfclusters.simulation.candles import candle
    from tfclusters.simulation.injections import listed_families
    from tfclusters.statistics import windows

    section, searched, recovered = task.injections.section, holding(task.searched), holding(task.recovered)
    families = listed_families(section.entries, section.hrss) if section.count else []
    candles = {family.name: candle(family, task.band) for family in families}
    asked = task.blind, task.section.confidence, part_of(task.section, LimitSettings)
    judged = [
        windows.judge(
            target, read_searched(searched[k], k, task.blind), read_of_target(recovered[k], k), candles, *asked
        )
        for k, target in enumerate(task.targets)
    ]
    windows.as_a_list(judged).save(task.output)
