"""The tasks of each stage of the search."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tfclusters import intervals
from tfclusters.config.loading import Config
from tfclusters.data.paths import identity
from tfclusters.data.times import to_gps
from tfclusters.network.settings import default_min_strength
from tfclusters.network.slides import slide_count
from tfclusters.planning.chunks import Chunk, spans
from tfclusters.planning.costs import estimate
from tfclusters.planning.injections import PlannedInjections, Share
from tfclusters.planning.sites import Site
from tfclusters.planning.tasks import Task, TaskList
from tfclusters.planning.training import PlannedTraining

_HDF5 = {"output": ".h5"}
_JSON = {"output": ".json"}
_SECONDS_PER_HOUR = 3600
_slide_count = functools.cache(slide_count)  # most chunks are alike


def background_seconds(chunk: Chunk, network: Mapping[str, Any]) -> int:
    """The live time of all of a chunk's slides, before vetoes."""
    length = chunk["end"] - chunk["start"]
    return int(length * _slide_count(length, tuple(chunk["detectors"]), network["slides"], network["slide_step"]))


class Stages:
    """Adds a run's tasks to a list: first `search`, then `conclude`."""

    def __init__(
        self,
        config: Config,
        sites: Mapping[str, Site],
        injections: PlannedInjections,
        training: PlannedTraining,
        tasks: TaskList,
    ) -> None:
        self.training = training
        self.config, self.sites, self.injections, self.tasks = config, sites, injections, tasks
        self._detect: dict[str, dict[int, Task]] = {detector: {} for detector in sites}
        self._vetoes: dict[str, str] = {}
        self._ranked = ""
        self._diagnostics: dict[str, str] = {}

    def search(self, jobs: Sequence[Sequence[Chunk]]) -> None:
        """Everything from the strain to ranked coincidences."""
        for site in self.sites.values():
            own = {job[0]["start"]: time for job in jobs if len(time := spans(job, site.detector))}
            for start, time in own.items():
                self._detect[site.detector][start] = self._add_detect(site, start, time)
            if own:
                self._add_triggers(site, sum(map(intervals.duration, own.values())) / _SECONDS_PER_HOUR)
                self._add_vetoes(site, own)
        least = default_min_strength(sum(chunk["end"] - chunk["start"] for job in jobs for chunk in job))
        shared = [self._add_coincide(job, least) for job in jobs]
        rehearsals = [task.output for settings in shared for task in self._add_rehearse(settings)]
        self._ranked = self._add_rank(jobs, rehearsals)
        for job, settings in zip(jobs, shared, strict=True):
            self._add_injections(job, settings)

    def _add_detect(self, site: Site, start: int, time: intervals.Intervals) -> Task:
        label, settings = f"{site.detector}-{start}", site.settings(time)
        hours = intervals.duration(time) / _SECONDS_PER_HOUR
        fetched = []
        if (source := settings["source"])["kind"] == "download":
            seconds = sum(file["end"] - file["start"] for file in source["files"])
            cost = estimate(
                "fetch", seconds / _SECONDS_PER_HOUR * max(site.availability.sample_rates, default=16384) / 4096
            )
            fetch = self.tasks.add("fetch", label, {"source": source}, cost, _JSON, gwosc=self.config["gwosc"])
            fetched = fetch.outputs
        suffixes, whitened_mb = _HDF5, 0.0
        if self.config["conditioning"]["keep_whitened"]:
            suffixes = _HDF5 | {"whitened_output": ".whitened.h5"}
            whitened_mb = intervals.duration(time) * self.config["conditioning"]["sample_rate"] * 4e-6
        cost = estimate("detect", hours * site.effort, whitened_mb)
        return self.tasks.add("detect", label, settings | {"spans": time}, cost, suffixes, fetched)

    def _events(self, detector: str) -> list[str]:
        return [task.output for task in self._detect[detector].values()]

    def _add_triggers(self, site: Site, hours: float) -> None:
        detector = site.detector
        sample_rate = self.config["conditioning"]["sample_rate"]
        settings = {"detector": detector, "events": self._events(detector), "sample_rate": sample_rate}
        settings |= {"band": site.band, "simulated": site.availability.kind == "simulate"}
        table, diagnostics = map(self.tasks.place, (f"triggers/{detector}.h5", f"work/triggers/{detector}.json"))
        places = {"output": table, "diagnostics": diagnostics}
        cost = estimate("triggers", hours)
        self.tasks.publish("triggers", detector, settings | site.detection, cost, [table, diagnostics], **places)
        self._diagnostics[detector] = diagnostics

    def _add_vetoes(self, site: Site, own: Mapping[int, intervals.Intervals]) -> None:
        if site.channels is None:
            return
        triggers = []
        for start, time in own.items():
            cost = estimate("auxiliary")
            cost = replace(cost, seconds=cost.seconds + site.channels.core_seconds(intervals.duration(time)))
            settings = site.channels.auxiliary_task(time, site.segments)
            triggers.append(self.tasks.add("auxiliary", f"{site.detector}-{start}", settings, cost, _HDF5).output)
        settings = site.channels.vetoes_task(site.availability)
        settings |= {"events": self._events(site.detector), "auxiliary": triggers}
        cost = estimate("vetoes", sum(map(intervals.duration, own.values())) / _SECONDS_PER_HOUR)
        self._vetoes[site.detector] = self.tasks.add("vetoes", site.detector, settings, cost, _JSON).output

    def _detections(self, job: Sequence[Chunk]) -> dict[str, Task]:
        return {detector: own[job[0]["start"]] for detector, own in self._detect.items() if job[0]["start"] in own}

    def _add_coincide(self, job: Sequence[Chunk], least: float) -> dict[str, Any]:
        """Returns the settings that load the job's chunks."""
        network, detect = self.config["network"], self._detections(job)
        own = {key: network[key] for key in ("window", "slides", "slide_step")}
        settings = {
            "network": own | {"min_strength": least if network["min_strength"] is None else network["min_strength"]},
            "chunks": list(job),
            "events": {detector: task.output for detector, task in detect.items()},
            "vetoes": {detector: self.sites[detector].vetoes(spans(job, detector)) for detector in detect},
            "auxiliary": {detector: self._vetoes[detector] for detector in detect if detector in self._vetoes},
        }
        self.tasks.add("coincide", str(job[0]["start"]), settings, estimate("coincide", self._slid_hours(job)), _HDF5)
        return settings

    def _slid_hours(self, chunks: Sequence[Chunk]) -> float:
        """Thousands of hours of slides, counted for each pair of detectors."""
        network = self.config["network"]
        seconds = sum(math.comb(len(each["detectors"]), 2) * background_seconds(each, network) for each in chunks)
        return seconds / _SECONDS_PER_HOUR / 1000

    def _add_rehearse(self, shared: Mapping[str, Any]) -> list[Task]:
        counts = self.training.counts
        chunks = [each | {"count": counts[each["start"]]} for each in shared["chunks"] if each["start"] in counts]
        if not chunks:
            return []
        settings = {
            **shared,
            "chunks": chunks,
            "seed": self.config["seed"],
            "sample_rate": self.config["conditioning"]["sample_rate"],
            "searches": {detector: self.sites[detector].detection for detector in shared["events"]},
            "populations": self.training.section["populations"],
            "waveform_files": [identity(path) for path in self.training.files],
        }
        responses = sum(each["count"] * len(each["detectors"]) for each in chunks)
        cost = estimate("rehearse", responses * (10 if self.training.tuned_for else 1))
        return [self.tasks.add("rehearse", str(shared["chunks"][0]["start"]), settings, cost, _HDF5)]

    @property
    def _known(self) -> list[float]:
        return [to_gps(time, "limits.known_detections") for time in self.config["limits"]["known_detections"]]

    def _add_rank(self, jobs: Sequence[Sequence[Chunk]], rehearsals: list[str]) -> str:
        settings = {
            "jobs": [[task.output, len(job)] for task, job in zip(self.tasks.of("coincide"), jobs, strict=True)],
            "rehearsals": rehearsals,
            "tuned_for": self.training.tuned_for,
            "known_detections": self._known,
            **{key: self.config["network"][key] for key in ("ranking", "cluster_window")},
        }
        return self.tasks.add("rank", "run", settings, estimate("rank", sum(map(self._slid_hours, jobs))), _HDF5).output

    def _add_injections(self, job: Sequence[Chunk], shared: Mapping[str, Any]) -> None:
        if (share := self.injections.share(job)).count:
            settings = {
                **shared,
                "injected": self._add_inject(job, share, self._detections(job)).output,
                "ranked": self._ranked,
                "cluster_window": self.config["network"]["cluster_window"],
            }
            self.tasks.add("recover", str(job[0]["start"]), settings, estimate("recover", share.responses), _HDF5)

    def _add_inject(self, job: Sequence[Chunk], share: Share, detect: Mapping[str, Task]) -> Task:
        sites = {detector: self.sites[detector].settings(spans(job, detector)) for detector in detect}
        settings = self.injections.settings() | {"seed": self.config["seed"], "sites": sites, "chunks": share.chunks}
        cost = estimate("inject", share.responses)
        conditioning = sum(task.cost.seconds for task in detect.values())  # the strain is conditioned again
        cost = replace(cost, seconds=cost.seconds + share.seconds + conditioning)
        fetched = [path for task in detect.values() for path in task.inputs]
        return self.tasks.add("inject", str(job[0]["start"]), settings, cost, _HDF5, fetched)

    def _add_significance(self) -> str:
        limits, jobs = self.config["limits"], self.tasks.of("coincide")
        settings = {
            "ranked": self._ranked,
            "network": {key: self.config["network"][key] for key in ("slides", "slide_step", "cluster_window")},
            "blind": self.config["blind"],
            "far_per_year": limits["far_per_year"],
            "expected_background": limits["expected_background"],
            "known_detections": self._known,
            "candidates": self.config["report"]["candidates"],
        }
        return self.tasks.add("significance", "run", settings, estimate("significance", len(jobs)), _JSON).output

    def _add_followup(self, significance: str) -> str:
        count = self.config["report"]["followups"]
        sites = {detector: [task.path for task in own.values()] for detector, own in self._detect.items() if own}
        settings = {"significance": significance, "sites": sites, "count": count}
        return self.tasks.add("followup", "run", settings, estimate("followup", 2 * count), _JSON).output

    def conclude(self, summary: Mapping[str, Any], files: Sequence[Mapping[str, Any]], written: Config) -> None:
        """Everything from ranked coincidences to the report. The input `files` and the config go into the record."""
        from tfclusters.steps.limits import outputs

        config, tasks, place = self.config, self.tasks, self.tasks.place
        significance = self._add_significance()
        shared: dict[str, Any] = {
            "significance": significance,
            "blind": config["blind"],
            "plan": summary,
            "vetoes": self._vetoes,
            "diagnostics": self._diagnostics,
        }
        recovered = [task.output for task in tasks.of("recover")]
        settings: dict[str, Any] = shared | {
            "recovered": recovered,
            "limits": config["limits"],
            **self.injections.settings(),
            "outside": [row[:6] for row in self.injections.outside],
        }
        cost = estimate("limits", self.injections.count)
        tables = [place(name) for name in outputs(list(self._diagnostics))]
        tasks.publish("limits", "", settings, cost, tables, folder=str(tasks.folder))

        record = place("record.yaml")
        recorded = {key: value for key, value in written.items() if key not in ("record", "paper")}
        settings = {"config": recorded, "files": files, "events": [task.output for task in tasks.of("detect")]}
        expected = config["record"]["checksums"] if config["record"] else {}
        tasks.publish("record", "", settings, estimate("record"), [record], output=record, expected=expected)

        settings = shared | {
            "summary": place("summary.json"),
            "limits": place("limits.json"),
            "followup": None if config["blind"] else self._add_followup(significance),
            "record": record,
            "report": config["report"],
        }
        benchmarks: dict[str, list[str]] = {}
        for task in tasks.tasks:
            benchmarks.setdefault(task.rule, []).append(place(f"work/benchmarks/{task.rule}/{task.name or 'run'}.tsv"))
        page, figures = place("report.html"), place("figures")
        cost = estimate("report", 2 * config["report"]["followups"])
        tasks.publish(
            "report", "", settings, cost, [page, figures], output=page, figures=figures, benchmarks=benchmarks
        )
