"""The tasks of each stage of the search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tfclusters import intervals
from tfclusters.config.search_sections import NetworkSection
from tfclusters.config.sections import Config
from tfclusters.contracts import tasks as rules
from tfclusters.contracts.plan import Outlook, PlannedChunk
from tfclusters.contracts.results import limits_outputs
from tfclusters.contracts.targets import PlannedTarget
from tfclusters.data.paths import FileStamp, identity
from tfclusters.data.records import Section
from tfclusters.data.times import to_gps
from tfclusters.declaring import part_of
from tfclusters.intervals import Intervals
from tfclusters.network.settings import NetworkSettings, SlideSettings, default_min_strength
from tfclusters.network.slides import slide_count
from tfclusters.planning.aiming import AimedChunks, effort
from tfclusters.planning.chunks import spans
from tfclusters.planning.costs import estimate
from tfclusters.planning.injections import PlannedInjections, Share
from tfclusters.planning.sites import Site
from tfclusters.planning.tasks import Planned, TaskList
from tfclusters.planning.training import PlannedTraining

Job = Sequence[PlannedChunk]
Detection = Planned[rules.DetectTask]

_JSON = [".json"]
_SECONDS_PER_HOUR = 3600


def background_seconds(chunk: PlannedChunk, network: NetworkSection) -> int:
    """The live time of all of a chunk's slides, before vetoes."""
    return int(chunk.seconds * slide_count(chunk.seconds, tuple(chunk.detectors), network.slides, network.slide_step))


class Stages:
    """Adds a run's tasks to a list: first `search`, then `aim` if there are targets, then `conclude`."""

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
        self.detections: dict[str, dict[int, Detection]] = {detector: {} for detector in sites}
        self._vetoes: dict[str, str] = {}
        self._ranked = ""
        self._behaviour: dict[str, str] = {}
        self._shared: list[rules.NetworkData] = []
        self._recovered: list[str] = []
        self._targets: str | None = None

    def search(self, jobs: Sequence[Job]) -> None:
        """Everything from the strain to ranked coincidences."""
        for site in self.sites.values():
            own = {job[0].start: time for job in jobs if len(time := spans(job, site.detector))}
            for start, time in own.items():
                self.detections[site.detector][start] = self._add_detect(site, start, time)
            if own:
                self._add_triggers(site, sum(map(intervals.duration, own.values())) / _SECONDS_PER_HOUR)
                self._add_vetoes(site, own)
        least = default_min_strength(sum(chunk.seconds for job in jobs for chunk in job))
        self._shared = [self._add_coincide(job, least) for job in jobs]
        rehearsals = [path for data in self._shared if (path := self._add_rehearse(data))]
        self._ranked = self._add_rank(jobs, rehearsals)
        for data in self._shared:
            if (share := self.injections.share(data.chunks)).count:
                self._recovered.append(self._add_injections(data, share))

    def aim(self, targets: list[PlannedTarget], chunks: AimedChunks) -> None:
        """Each target's own search, injections and result."""
        aimed, recovered = [], []
        for data in self._shared:
            own = chunks.of(data.chunks)
            if own.chunks:
                bare = [replace(each, injections=rules.Draw(0, 0), injected=(0, 0)) for each in own.chunks]
                task = rules.AimTask(data=data, targets=replace(own, chunks=bare), ranked=self._ranked)
                aimed.append(
                    self.tasks.add(task, str(data.chunks[0].start), estimate("aim", effort(own.chunks))).output
                )
            if injected := [each for each in own.chunks if each.injections.count]:
                count = sum(each.injections.count for each in injected)
                responses = sum(each.injections.count * len(each.detectors) for each in injected)
                share = Share([], count, responses, count * self.injections.waveform_seconds)
                recovered.append(self._add_injections(data, share, replace(own, chunks=injected)))
        config, injections = self.config, self.injections.whole
        judge = rules.TargetsTask(
            targets=targets,
            aimed=aimed,
            recovered=recovered,
            injections=injections,
            section=config.limits,
            band=self.injections.band,
            blind=config.blind,
        )
        cost = estimate("targets", len(targets) * len(config.injections.waveforms) * bool(recovered))
        self._targets = self.tasks.add(judge, "run", cost, _JSON).output

    def _add_detect(self, site: Site, start: int, time: Intervals) -> Detection:
        label, data = f"{site.detector}-{start}", site.data(time)
        hours = intervals.duration(time) / _SECONDS_PER_HOUR
        fetched = []
        if data.source.kind == "download":
            seconds = sum(file.end - file.start for file in data.source.files)
            rate = max(site.availability.sample_rates, default=16384)
            cost = estimate("fetch", seconds / _SECONDS_PER_HOUR * rate / 4096)
            fetch = rules.FetchTask(source=data.source, settings=self.config.gwosc)
            fetched = self.tasks.add(fetch, label, cost, _JSON).outputs
        suffixes, whitened_mb = [".h5"], 0.0
        if self.config.conditioning.keep_whitened:
            suffixes.append(".whitened.h5")
            whitened_mb = intervals.duration(time) * self.config.conditioning.sample_rate * 4e-6
        cost = estimate("detect", hours * site.effort, whitened_mb)
        return self.tasks.add(rules.DetectTask(site=data, spans=time), label, cost, suffixes, fetched)

    def _events(self, detector: str) -> list[str]:
        return [task.output for task in self.detections[detector].values()]

    def _add_triggers(self, site: Site, hours: float) -> None:
        detector = site.detector
        table, behaviour = map(self.tasks.place, (f"triggers/{detector}.h5", f"work/triggers/{detector}.json"))
        task = rules.TriggersTask(
            detector=detector,
            events=self._events(detector),
            search=site.search,
            sample_rate=self.config.conditioning.sample_rate,
            band=site.band,
            simulated=site.availability.kind == "simulate",
            behaviour=behaviour,
        )
        self.tasks.publish(task, detector, estimate("triggers", hours), [table, behaviour])
        self._behaviour[detector] = behaviour

    def _add_vetoes(self, site: Site, own: Mapping[int, Intervals]) -> None:
        if site.channels is None:
            return
        triggers = []
        for start, time in own.items():
            cost = estimate("auxiliary")
            cost = replace(cost, seconds=cost.seconds + site.channels.core_seconds(intervals.duration(time)))
            task = site.channels.auxiliary_task(time, site.segments)
            triggers.append(self.tasks.add(task, f"{site.detector}-{start}", cost).output)
        choice = site.channels.vetoes_task(site.availability, self._events(site.detector), triggers)
        cost = estimate("vetoes", sum(map(intervals.duration, own.values())) / _SECONDS_PER_HOUR)
        self._vetoes[site.detector] = self.tasks.add(choice, site.detector, cost, _JSON).output

    def _detections_of(self, job: Job) -> dict[str, Detection]:
        return {detector: own[job[0].start] for detector, own in self.detections.items() if job[0].start in own}

    def _add_coincide(self, job: Job, least: float) -> rules.NetworkData:
        network, detect = self.config.network, self._detections_of(job)
        least = least if network.min_strength is None else network.min_strength
        data = rules.NetworkData(
            settings=part_of(network, NetworkSettings, min_strength=least),
            chunks=list(job),
            events={detector: task.output for detector, task in detect.items()},
            vetoes={detector: self.sites[detector].vetoes(spans(job, detector)) for detector in detect},
            auxiliary={detector: self._vetoes[detector] for detector in detect if detector in self._vetoes},
        )
        self.tasks.add(rules.CoincideTask(data=data), str(job[0].start), estimate("coincide", self._slid_hours(job)))
        return data

    def _slid_hours(self, chunks: Job) -> float:
        """Thousands of hours of slides, counted for each pair of detectors."""
        network = self.config.network
        seconds = sum(math.comb(len(each.detectors), 2) * background_seconds(each, network) for each in chunks)
        return seconds / _SECONDS_PER_HOUR / 1000

    def _add_rehearse(self, data: rules.NetworkData) -> str | None:
        chunks = [each for each in data.chunks if each.start in self.training.counts]
        if not chunks:
            return None
        task = rules.RehearseTask(
            data=replace(data, chunks=chunks),
            counts=[self.training.counts[each.start] for each in chunks],
            seed=self.config.seed,
            sample_rate=self.config.conditioning.sample_rate,
            searches={detector: self.sites[detector].search for detector in data.events},
            populations=self.config.training.populations,
            waveform_files=[identity(path) for path in self.training.files],
        )
        responses = sum(count * len(each.detectors) for each, count in zip(chunks, task.counts, strict=True))
        cost = estimate("rehearse", responses * (10 if self.training.tuned_for else 1))
        return self.tasks.add(task, str(data.chunks[0].start), cost).output

    @property
    def _known(self) -> list[float]:
        return [to_gps(time, "limits.known_detections") for time in self.config.limits.known_detections]

    def _add_rank(self, jobs: Sequence[Job], rehearsals: list[str]) -> str:
        made = zip(self.tasks.of("coincide"), jobs, strict=True)
        task = rules.RankTask(
            coincidences=[rules.CoincideOutput(each.output, len(job)) for each, job in made],
            rehearsals=rehearsals,
            tuned_for=self.training.tuned_for,
            known_detections=self._known,
            coherent=self.config.network.ranking == "coherent",
            cluster_window=self.config.network.cluster_window,
        )
        return self.tasks.add(task, "run", estimate("rank", sum(map(self._slid_hours, jobs)))).output

    def _add_injections(self, data: rules.NetworkData, share: Share, targets: rules.TargetChunks | None = None) -> str:
        label, detect = str(data.chunks[0].start), self._detections_of(data.chunks)
        sites = {detector: task.content.site for detector, task in detect.items()}
        inject = rules.InjectTask(
            injections=self.injections.whole, seed=self.config.seed, sites=sites, chunks=share.chunks, targets=targets
        )
        cost = estimate("inject", share.responses)
        conditioning = sum(task.cost.seconds for task in detect.values())  # the strain is conditioned again
        if targets:
            conditioning *= intervals.duration(spans(targets.chunks)) / intervals.duration(spans(data.chunks))
        cost = replace(cost, seconds=cost.seconds + share.seconds + conditioning)
        injected = self.tasks.add(inject, label, cost, after=[path for task in detect.values() for path in task.inputs])
        recover = rules.RecoverTask(
            data=data,
            injected=injected.output,
            ranked=self._ranked,
            cluster_window=self.config.network.cluster_window,
            targets=targets,
        )
        return self.tasks.add(recover, label, estimate("recover", share.responses)).output

    def _add_significance(self) -> str:
        config = self.config
        task = rules.SignificanceTask(
            ranked=self._ranked,
            slides=part_of(config.network, SlideSettings),
            cluster_window=config.network.cluster_window,
            blind=config.blind,
            far_per_year=config.limits.far_per_year,
            expected_background=config.limits.expected_background,
            known_detections=self._known,
            candidates=config.report.candidates,
        )
        return self.tasks.add(task, "run", estimate("significance", len(self.tasks.of("coincide"))), _JSON).output

    def _add_followup(self, significance: str) -> list[str]:
        count, settings = self.config.report.followups, self.config.reconstruction
        sites = {detector: [task.path for task in own.values()] for detector, own in self.detections.items() if own}
        task = rules.FollowupTask(significance=significance, sites=sites, count=count, settings=settings)
        return self.tasks.add(task, "run", estimate("followup", count), [".json", ".h5"]).outputs

    def _add_limits(self, findings: rules.Findings) -> None:
        task = rules.LimitsTask(
            findings=findings,
            recovered=self._recovered,
            section=self.config.limits,
            injections=self.injections.whole,
            outside=[list(row[:6]) for row in self.injections.outside],
            folder=str(self.tasks.folder),
        )
        tables = list(map(self.tasks.place, limits_outputs(list(self._behaviour))))
        self.tasks.publish(task, "", estimate("limits", self.injections.count), tables)

    def _add_record(self, files: list[FileStamp], fetched: list[str], written: Section) -> str:
        task = rules.RecordTask(
            config={key: value for key, value in written.items() if key not in ("record", "paper")},
            files=files,
            fetched=fetched,
            events=[each.output for each in self.tasks.of("detect")],
            expected=self.config.record.checksums if self.config.record else {},
        )
        return self.tasks.publish(task, "", estimate("record"), [self.tasks.place("record.yaml")]).output

    def conclude(self, outlook: Outlook, files: list[FileStamp], fetched: list[str], written: Section) -> None:
        """Everything from ranked coincidences to the report. The inputs and the config go into the record."""
        config, place = self.config, self.tasks.place
        significance = self._add_significance()
        followup, fits = (None, None) if config.blind else self._add_followup(significance)
        findings = rules.Findings(
            config.blind, outlook, significance, self._behaviour, self._vetoes, followup, fits, self._targets
        )
        self._add_limits(findings)
        record = self._add_record(files, fetched, written)
        benchmarks: dict[str, list[str]] = {}
        for each in self.tasks.tasks:
            benchmarks.setdefault(each.rule, []).append(place(f"work/benchmarks/{each.rule}/{each.name or 'run'}.tsv"))
        task = rules.ReportTask(
            findings=findings,
            summary=place("summary.json"),
            limits=place("limits.json"),
            record=record,
            section=config.report,
            figures=place("figures"),
            benchmarks=benchmarks,
        )
        self.tasks.publish(task, "", estimate("report", config.report.followups), [place("report.html"), task.figures])
