"""The tasks of each stage of the search."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tfclusters import intervals, searches
from tfclusters.config.sections import Config
from tfclusters.data.records import Section
from tfclusters.data.times import to_gps
from tfclusters.declaring import part_of
from tfclusters.intervals import Intervals
from tfclusters.network.settings import NetworkSettings, SlideSettings, default_min_strength
from tfclusters.network.slides import slide_count
from tfclusters.pipeline.network_data import NetworkData, SearchedChunk
from tfclusters.pipeline.planning.chunks import spans
from tfclusters.pipeline.planning.injections import PlannedInjections, Share
from tfclusters.pipeline.planning.sites import Site
from tfclusters.pipeline.planning.target_chunks import TargetChunks, effort
from tfclusters.pipeline.planning.tasks import Planned, TaskList
from tfclusters.pipeline.planning.training import PlannedTraining
from tfclusters.pipeline.rules.alone import AloneTask
from tfclusters.pipeline.rules.coincide import CoincideTask
from tfclusters.pipeline.rules.detect import DetectTask
from tfclusters.pipeline.rules.fetch import FetchTask
from tfclusters.pipeline.rules.followup import DetectedSpans, FollowupTask
from tfclusters.pipeline.rules.inject import InjectTask
from tfclusters.pipeline.rules.limits import Findings, LimitsTask
from tfclusters.pipeline.rules.rank import CoincideOutput, RankTask
from tfclusters.pipeline.rules.record import RecordTask
from tfclusters.pipeline.rules.recover import RecoverTask
from tfclusters.pipeline.rules.report import ReportTask
from tfclusters.pipeline.rules.search_targets import SearchTargetsTask
from tfclusters.pipeline.rules.significance import SignificanceTask
from tfclusters.pipeline.rules.targets import TargetsTask
from tfclusters.pipeline.rules.train import TrainTask
from tfclusters.pipeline.rules.triggers import TriggersTask
from tfclusters.products.plan import PlannedChunk, RunPlan
from tfclusters.statistics.targets import PlannedTarget

Job = Sequence[PlannedChunk]

_HOUR = 3600  # s
_TUNING_COST = 10  # times that of training injections from the broad family
_AT_A_TARGET = 1.7  # times the cost of recovering another injection, since thresholds are lower
# The shares of a detect job, and of a further search, that the injections' jobs do again.
_CONDITIONING, _MEASURING_NOISE = 0.55, 0.12
_FITTING_SECONDS, _WORTH_A_FIT = 1.3, 20  # for a waveform's efficiency curves, if it has so many injections


def background_seconds(chunk: PlannedChunk, config: Config) -> int:
    """The live time of all of a chunk's slides, before vetoes."""
    network, guard = config.network, searches.durations(config.searches).guard
    return int(
        chunk.seconds * slide_count(chunk.seconds, tuple(chunk.detectors), network.slides, network.slide_step, guard)
    )


class Stages:
    """Adds a run's tasks to a list: first `search`, then `search_targets` if there are any, then `conclude`."""

    def __init__(
        self,
        config: Config,
        sites: Mapping[str, Site],
        injections: PlannedInjections,
        training: PlannedTraining,
        tasks: TaskList,
    ) -> None:
        self.config, self.sites, self.tasks = config, sites, tasks
        self.injections, self.training = injections, training
        self.detections: dict[str, dict[int, Planned[DetectTask]]] = {detector: {} for detector in sites}
        self._durations = searches.durations(config.searches)
        self._known = [to_gps(time, "limits.known_detections") for time in config.limits.known_detections]
        self._vetoes: dict[str, str] = {}
        self._ranked = ""
        self._behaviour: dict[str, str] = {}
        self._shared: list[NetworkData] = []
        self._recovered: list[str] = []
        self._targets: str | None = None

    def search(self, jobs: Sequence[Job]) -> None:
        """Everything from the strain to ranked coincidences."""
        for site in self.sites.values():
            own = {job[0].start: time for job in jobs if len(time := spans(job, site.detector))}
            for start, time in own.items():
                self.detections[site.detector][start] = self._add_detect(site, start, time)
            if own:
                hours = sum(map(intervals.duration, own.values())) / _HOUR
                self._add_triggers(site, hours)
                self._add_vetoes(site, own, hours)
        network = self.config.network
        usual = default_min_strength(sum(chunk.seconds for job in jobs for chunk in job))
        settings = part_of(
            network, NetworkSettings, min_strength=usual if network.min_strength is None else network.min_strength
        )
        self._shared = [self._network_data(job, settings) for job in jobs]
        if len(self.sites) == 1:
            return
        for job, data in zip(jobs, self._shared, strict=True):
            cost = CoincideTask.estimate(self._slid_hours(job)).plus(*self._further_cost(job))
            self.tasks.add(CoincideTask(data=data), cost, start=job[0].start)
        self._ranked = self._add_rank(jobs, [path for data in self._shared if (path := self._add_train(data))])
        for data in self._shared:
            if (share := self.injections.share(data.chunks)).count:
                self._recovered.append(self._add_injections(data.chunks, data, share))

    def search_targets(self, targets: list[PlannedTarget], chunks: TargetChunks) -> None:
        """Each target's own search, injections and result."""
        config, searched, recovered = self.config, [], []
        for whole in self._shared:
            own = chunks.of(whole.chunks)
            data = replace(whole, chunks=own.searched, directions=own.directions, removed=own.removed)
            if own.searched:
                cost = SearchTargetsTask.estimate(effort(own.searched, self._durations.guard))
                cost = cost.plus(*self._further_cost(own.searched))
                task = SearchTargetsTask(data=data, ranked=self._ranked)
                searched.append(self.tasks.add(task, cost, start=whole.chunks[0].start).output)
            if own.injected:
                recovered.append(self._add_injections(whole.chunks, data, self.injections.of_targets(own.injected)))
        judge = TargetsTask(
            targets=targets,
            searched=searched,
            recovered=recovered,
            injections=self.injections.whole,
            section=config.limits,
            band=self.injections.band,
            blind=config.blind,
        )
        cost = judge.estimate(len(targets) * len(config.injections.waveforms) * bool(recovered))
        self._targets = self.tasks.add(judge, cost).output

    def _add_detect(self, site: Site, start: int, time: Intervals) -> Planned[DetectTask]:
        data, seconds, fetched = site.data(time), intervals.duration(time), []
        if data.source.kind == "download":
            hours = sum(file.end - file.start for file in data.source.files) / _HOUR
            cost = FetchTask.estimate(hours * max(site.availability.sample_rates, default=16384) / 4096)
            fetched = self.tasks.add(
                FetchTask(source=data.source, settings=self.config.gwosc), cost, site.detector, start
            ).outputs
        whitened_mb = data.conditioning.keep_whitened * seconds * data.conditioning.sample_rate * 4e-6
        cost = DetectTask.estimate(seconds / _HOUR * site.effort).plus(disk_mb=whitened_mb)
        task = DetectTask(site=data, spans=time, margin=self._durations.margin)
        return self.tasks.add(task, cost, site.detector, start, after=fetched)

    def _events(self, detector: str) -> list[str]:
        return [task.output for task in self.detections[detector].values()]

    def _add_triggers(self, site: Site, hours: float) -> None:
        task = TriggersTask(
            detector=site.detector,
            events=self._events(site.detector),
            search=site.search,
            sample_rate=self.config.conditioning.sample_rate,
            band=site.band,
            simulated=site.availability.kind == "simulate",
        )
        self._behaviour[site.detector] = self.tasks.add(task, task.estimate(hours), site.detector).outputs[1]

    def _add_vetoes(self, site: Site, own: Mapping[int, Intervals], hours: float) -> None:
        if site.channels is None:
            return
        triggers = []
        for start, time in own.items():
            task = site.channels.auxiliary_task(time, site.segments)
            cost = task.estimate().plus(site.channels.core_seconds(intervals.duration(time)))
            triggers.append(self.tasks.add(task, cost, site.detector, start).output)
        choice = site.channels.vetoes_task(site.availability, self._events(site.detector), triggers)
        self._vetoes[site.detector] = self.tasks.add(choice, choice.estimate(hours), site.detector).output

    def _detections_of(self, job: Job) -> dict[str, Planned[DetectTask]]:
        return {detector: own[job[0].start] for detector, own in self.detections.items() if job[0].start in own}

    def _network_data(self, job: Job, settings: NetworkSettings) -> NetworkData:
        detect = self._detections_of(job)
        return NetworkData(
            searches=self.config.searches,
            durations=self._durations,
            chunks=[SearchedChunk(each.start, each.end, each.detectors, each.start, settings) for each in job],
            events={detector: task.output for detector, task in detect.items()},
            vetoes={detector: self.sites[detector].vetoes(spans(job, detector)) for detector in detect},
            auxiliary={detector: self._vetoes[detector] for detector in detect if detector in self._vetoes},
        )

    def _further_cost(self, chunks: Job) -> tuple[float, float]:
        """The seconds and MB of the searches that work through all of these chunks' data."""
        millions = [each.seconds * len(each.detectors) * self.config.conditioning.sample_rate / 1e6 for each in chunks]
        seconds, memory = searches.further_cost(self.config.searches)
        return seconds * sum(millions), memory * max(millions)

    def _slid_hours(self, chunks: Job) -> float:
        """Thousands of hours of slides, counted for each pair of detectors."""
        seconds = sum(math.comb(len(each.detectors), 2) * background_seconds(each, self.config) for each in chunks)
        return seconds / _HOUR / 1000

    def _add_train(self, data: NetworkData) -> str | None:
        chunks = [each for each in data.chunks if each.start in self.training.counts]
        if not chunks:
            return None
        task = TrainTask(
            data=replace(data, chunks=chunks),
            counts=[self.training.counts[each.start] for each in chunks],
            seed=self.config.seed,
            sample_rate=self.config.conditioning.sample_rate,
            settings={detector: self.sites[detector].search for detector in data.events},
            populations=self.config.training.populations,
            waveform_files=self.training.files,
        )
        responses = sum(count * len(each.detectors) for each, count in zip(chunks, task.counts, strict=True))
        cost = task.estimate(responses * (_TUNING_COST if self.training.tuned_for else 1))
        return self.tasks.add(task, cost, start=data.chunks[0].start).output

    def _add_rank(self, jobs: Sequence[Job], training_injections: list[str]) -> str:
        made = zip(self.tasks.of("coincide"), jobs, strict=True)
        task = RankTask(
            searches=self.config.searches,
            durations=self._durations,
            coincidences=[CoincideOutput(each.output, len(job)) for each, job in made],
            training_injections=training_injections,
            tuned_for=self.training.tuned_for,
            known_detections=self._known,
            coherent=self.config.network.ranking == "coherent",
            cluster_window=self.config.network.cluster_window,
        )
        return self.tasks.add(task, task.estimate(sum(map(self._slid_hours, jobs)))).output

    def _add_injections(self, job: Job, data: NetworkData, share: Share) -> str:
        detect, keys = self._detections_of(job), {each.key for each in share.chunks}
        inject = InjectTask(
            injections=self.injections.whole,
            seed=self.config.seed,
            durations=self._durations,
            sites={detector: task.content.site for detector, task in detect.items()},
            chunks=share.chunks,
            directions=data.directions,
            behaviour={} if self.config.injections.hrss else self._behaviour,
        )
        near = intervals.duration(intervals.pad([each.span for each in share.chunks], self.config.conditioning.block))
        again = min(near, share.count * self.config.conditioning.block) / intervals.duration(spans(job))
        detecting = sum(task.cost.seconds for task in detect.values())
        cost = inject.estimate(share.responses).plus(share.seconds / 2 + _CONDITIONING * min(again, 1) * detecting)
        fetched = [path for task in detect.values() for path in task.inputs]
        recover = RecoverTask(
            data=replace(data, chunks=[each for each in data.chunks if each.key in keys]),
            injected=self.tasks.add(inject, cost, start=job[0].start, after=fetched).output,
            ranked=self._ranked,
            cluster_window=self.config.network.cluster_window,
        )
        seconds, memory = self._further_cost(recover.data.chunks)
        responses = share.responses * (1 if share.chunks[0].target is None else _AT_A_TARGET)
        cost = recover.estimate(responses).plus(share.seconds / 2 + _MEASURING_NOISE * seconds, memory)
        return self.tasks.add(recover, cost, start=job[0].start).output

    def _add_significance(self) -> str:
        config = self.config
        if len(self.sites) == 1:
            alone = AloneTask(detector=next(iter(self.sites)), jobs=self._shared)
            return self.tasks.add(alone, alone.estimate(len(self._shared))).output
        task = SignificanceTask(
            ranked=self._ranked,
            slides=part_of(config.network, SlideSettings),
            durations=self._durations,
            cluster_window=config.network.cluster_window,
            blind=config.blind,
            far_per_year=config.limits.far_per_year,
            expected_background=config.limits.expected_background,
            known_detections=self._known,
            candidates=config.report.candidates,
        )
        return self.tasks.add(task, task.estimate(len(self._shared))).output

    def _add_followup(self, significance: str) -> list[str]:
        count, settings = self.config.report.followups, self.config.reconstruction
        sites = {
            name: [
                DetectedSpans(intervals.pad(each.content.spans, each.content.margin), each.content.site)
                for each in own.values()
            ]
            for name, own in self.detections.items()
            if own
        }
        task = FollowupTask(significance=significance, sites=sites, count=count, settings=settings)
        return self.tasks.add(
            task, task.estimate(count), after=[each.output for each in self.tasks.of("fetch")]
        ).outputs

    def conclude(self, run_plan: RunPlan, files: list[str], fetched: list[str], written: Section) -> None:
        """Everything from ranked coincidences to the report. The inputs and the config go into the record."""
        config, tasks = self.config, self.tasks
        significance = self._add_significance()
        followup, fits = (None, None) if config.blind or len(self.sites) == 1 else self._add_followup(significance)
        findings = Findings(
            config.blind, run_plan, significance, self._behaviour, self._vetoes, followup, fits, self._targets
        )
        conclusion = LimitsTask(
            findings=findings,
            recovered=self._recovered,
            section=config.limits,
            injections=self.injections.whole,
            outside=[list(row[:6]) for row in self.injections.outside],
        )
        fitted = 0 if self._targets else min(len(config.injections.entries), config.injections.count // _WORTH_A_FIT)
        cost = conclusion.estimate(self.injections.count).plus(_FITTING_SECONDS * fitted)
        summary, limits, archive, *_ = tasks.add(conclusion, cost).outputs
        inputs = RecordTask(
            config={key: value for key, value in written.items() if key not in ("record", "paper")},
            files=files,
            fetched=fetched,
            summed=[each.output for each in (*tasks.of("detect"), *tasks.of("auxiliary"))],
            expected=config.record.checksums if config.record else {},
            directory=os.getcwd(),
        )
        record, benchmarks = tasks.add(inputs, inputs.estimate()).output, dict[str, list[str]]()
        for each in tasks.tasks:
            benchmarks.setdefault(each.rule.name, []).append(
                tasks.place(f"work/benchmarks/{each.rule.name}/{each.name}.tsv")
            )
        report = ReportTask(tables=[summary, limits, archive], record=record, benchmarks=benchmarks)
        tasks.add(report, report.estimate(config.report.followups))
