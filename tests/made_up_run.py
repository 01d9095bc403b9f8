"""Inputs of the limits and report steps, for cases that a quick real run cannot give."""

import csv
from dataclasses import replace

import numpy as np
import yaml

from tfclusters import intervals
from tfclusters.config import loading
from tfclusters.config.search_sections import RecordSection
from tfclusters.config.sections import Config
from tfclusters.data.records import build, plain
from tfclusters.data.store import versioned_json, write_hdf5, write_text
from tfclusters.network.histogram import Histogram, Tally
from tfclusters.pipeline.rules import limits, report
from tfclusters.pipeline.rules.inject import InjectionSet
from tfclusters.pipeline.rules.limits import Findings, LimitsTask
from tfclusters.pipeline.rules.recover import unranked
from tfclusters.pipeline.rules.report import ReportTask
from tfclusters.products.plan import RunPlan
from tfclusters.searches.short.ranking.formula import THEMES
from tfclusters.simulation.parameters import PARAMETERS, Parameters
from tfclusters.statistics.rows import Threshold
from tfclusters.statistics.significance import ChunkSlides, PooledBackground, Pools

START = 1_240_000_000
DETECTORS = ("H1", "L1", "V1")
AWKWARD_NAMES = ("<script>alert(1)</script>", "=1+1", "a_b%c", "$x$ \\q{", "[1]&~^#")


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def candidate(gps, rank, louder, background_s, livetime_s):
    far, sites = (1 + louder) / background_s, DETECTORS[:2]
    event = {
        "frequency": 120.0,
        "snr": 9.0,
        "resolution": 0.03125,
        "phase": 0.0,
        "arrival": gps,
        "tstart": gps - 0.05,
        "tend": gps + 0.05,
        "fstart": 64.0,
        "fend": 192.0,
    }
    return {
        **{
            "gps": gps,
            "detectors": list(sites),
            "network": "H1L1",
            "leader": "H1",
            "rank": rank,
            "removed": False,
            "known": False,
        },
        **{"louder": louder, "far_hz": far, "p_value": -np.expm1(-far * livetime_s)},
        **{"louder_clean": louder, "far_clean_hz": far, "network_far_hz": far, "p_value_clean": 0.5, "slide": 0},
        **{"far_low_hz": louder and far / 2, "far_high_hz": 3 * far, "glitches": louder},
        **{"far_clean_low_hz": louder and far / 2, "far_clean_high_hz": 3 * far, "glitches_clean": louder},
        **{"delay_s": {"H1": 0.0, "L1": 0.004}, "snr": dict.fromkeys(sites, 9.0), "hrss": dict.fromkeys(sites, 2e-22)},
        **{"correlation": 0.9, "network_snr": 12.7, "duration_s": 0.1},
        **{"frequency_hz": 120.0, "fstart_hz": 64.0, "fend_hz": 192.0},
        "rank_terms": dict.fromkeys(THEMES, 0.0) | {"loudness": rank + 1, "agreement": 1.5, "noise": -2.5},
        "events": {site: event | {"time": gps} for site in sites},
    }


class MadeUpRun:
    """Three detectors for `days`. `secret` changes everything that a blind run must hide, and nothing else."""

    def __init__(self, folder, days=1.0, secret=0, waveforms=(), vetoes=20, observed=0):
        self.folder, self.out, self.seconds = folder, folder / "out", days * 86400
        self.hidden = np.random.default_rng([1, secret])
        self.config = loading.resolve(
            {"start": START, "end": START + 1000, "detectors": {name: {"strain": "simulate"} for name in DETECTORS}}
        )
        self.config["injections"]["waveforms"] = [
            {"kind": "sine_gaussian", "frequency": 100 * place, "q": 9, "name": name}
            for place, name in enumerate(waveforms, 1)
        ]
        whole = [[START, START + self.seconds]]
        self.plan = {
            "requested": [START, START + self.seconds + 10],
            "losses": {"filter edges": 10.0, "segments too short": 0.0},
            "segments": {name: {"data": whole, "usable": whole} for name in DETECTORS},
            "sources": {name: {"kind": "files", "credit": None} for name in DETECTORS},
            **{"warnings": [], "coincident_s": {}, "bands": {}, "injections": {"count": 0, "outside": 0}},
            **{"livetime_s": self.seconds, "background_livetime_s": 1, "lowest_far_hz": 1, "chunks": 1},
        }
        self.flagged = intervals.around(np.linspace(START + 5, START + self.seconds - 5, vetoes), 0.125)
        self.significance = self._significance(observed)
        self.diagnostics = {name: self._diagnostics(name) for name in DETECTORS}
        self.vetoes = {}
        self.injections = self._injections(waveforms)

    def _times(self, count):
        return START + self.seconds * self.hidden.random(count)

    def _significance(self, observed):
        dead = intervals.duration(self.flagged)
        livetime = self.seconds - dead
        background, ranks = 1000 * livetime, np.arange(1151) / 100
        curve = {"rank": ranks, "louder": np.rint(1e5 * np.exp(-ranks)).astype(int)}
        quiet = np.sort(self.hidden.exponential(size=100).round(2).clip(max=6))[::-1]
        zero_lag = np.r_[30.0 + np.arange(observed)[::-1], quiet]
        listed = [
            candidate(gps, rank, round(1e5 * np.exp(-rank)), background, livetime)
            for gps, rank in zip(self._times(20), zero_lag, strict=False)
        ]
        times = {"livetime_s": livetime, "background_livetime_s": background}
        counts = Histogram(ranks, -np.diff(curve["louder"], append=0).astype(float))
        pool = PooledBackground.of(livetime, 1000, background, Tally(counts, counts, counts))
        return {
            **{"losses": {"category 2": dead}, "warnings": [], "data_warnings": [], "why_no_threshold": None},
            "ranking": {"model": "adapted", "tuned_for": [], "folds": 4, "folds_trained": 4},
            "pools": Pools(pool, pool, {"H1L1V1": pool}, [ChunkSlides(START, START + self.seconds, 1000)]),
            "dead": {
                name: {"category 2": self.flagged, "gate": intervals.around(self._times(2), 0.5)} for name in DETECTORS
            },
            "dead_s": {name: {"category 2": dead, "gate": self.hidden.random()} for name in DETECTORS},
            "threshold": Threshold(6.91, 0.1 / livetime, 0.1, 0.01, livetime),
            "zero_lag": {
                "background_clean": curve | times | {"background_livetime_s": background - self.hidden.random()},
                "observed": observed,
                "loudest": {"rank": zero_lag[0], "background": 1.0, "background_slope": 1.0},
                "candidates": listed,
                "ranks": zero_lag,
                "loudest_background": [listed[-1] | {"slide": 7}],
                "gated_coincidences": [],
                "clock_warnings": [],
            },
        }

    def _diagnostics(self, detector):
        rows = np.arange(32.0, 1024, 32)
        noise = 4e-24 * np.hypot((50 / rows) ** 4, np.hypot(1, rows / 400))
        count = round(0.01 * self.seconds)
        resolution = {"resolution": 1 / 32, "frequency": rows, "threshold": np.full(31, 3.9), "count": count}
        resolution |= {"p": np.where(rows == 512, 0, 0.02), "black_fraction": np.full(31, 0.02)}
        return {
            **{"detector": detector, "livetime_s": self.seconds, "events": count},
            **{"band": [32, 1024], "band_vetoes": [[500, 520]], "restless": []},
            **{"whitened": False, "level": 4e-24, "warnings": []},
            "spectrum": {"frequency": rows, "median": noise, "low": 0.9 * noise, "high": 1.2 * noise},
            "resolutions": [resolution | {"seconds": self.seconds, "measured_hz": 0.01, "predicted_hz": 0.01}],
            "sample": {"time": self._times(31), "frequency": rows, "snr": 5 + self.hidden.exponential(5, 31)},
        }

    def _injections(self, waveforms):
        """Found from an hrss of 1e-22 up, but every tenth falls in dead time and the loudest is gated."""
        count = 200 * len(waveforms)
        table = unranked(
            np.array([Parameters(0, "waveforms", "", 0, 0, 0, 0).stored()] * count, PARAMETERS), DETECTORS[:2], ""
        )
        table["number"], table["gps"] = np.arange(count), self._times(count)
        table["waveform"] = [name.encode() for name in waveforms] * 200
        table["hrss"] = np.geomspace(1e-23, 1e-21, count)
        table["network_snr"] = table["hrss"] * 1e23
        table["live"] = np.arange(count) // max(len(waveforms), 1) % 10 != 0
        table["stage"] = np.where(table["live"], np.where(table["hrss"] < 5e-23, "detector", ""), "veto")
        table["stage"][-1:] = "gate"
        table["rank"] = np.where(table["stage"] == b"", table["hrss"] * 6.91e22, np.nan)
        return table

    def add_veto(self, channel, barred):
        shares = {"efficiency": 0.9, "dead_fraction": 0.01, "vetoed": 90, "dead_s": 864.0}
        chosen = {"round": 1, "channel": channel, "threshold": 8.0, "window": 0.2, "significance": 40.0, "folds": 4}
        listed = {"channel": barred, "reason": "listed", "hits": None, "expected": None, "significance": None}
        self.vetoes["H1"] = shares | {
            **{"event_snr": 8.0, "events": 100, "channels": 9, "folds": 4, "warnings": [f"{barred} is odd."]},
            **{"segments": [], "livetime_s": self.seconds, "trials": 100, "significance_threshold": 4},
            "rounds": [chosen | shares | {"cumulative_efficiency": 0.9, "cumulative_dead_fraction": 0.01}],
            "efficiency_by_snr": [{"snr": 8.0, "events": 100, "vetoed": 90}, {"snr": 20.0, "events": 9, "vetoed": 9}],
            "safety": {"injections": 0, "barred": [listed], "untested": [channel]},
        }

    def _saved(self, name, content):
        write_text(self.folder / f"{name}.json", versioned_json(content))
        return str(self.folder / f"{name}.json")

    def _findings(self):
        return Findings(
            self.config["blind"],
            build(RunPlan, self.plan),
            self._saved("significance", self.significance),
            {name: self._saved(name, each) for name, each in self.diagnostics.items()},
            {name: self._saved(f"vetoes-{name}", each) for name, each in self.vetoes.items()},
            followup=None,
            fits=None,
        )

    def limits_task(self, jobs=1):
        parts = np.array_split(self.injections, jobs)[::-1] if len(self.injections) else []
        recovered = [str(self.folder / f"recovered-{job}.h5") for job in range(len(parts))]
        for path, part in zip(recovered, parts, strict=True):
            with write_hdf5(path) as file:
                file["injections"] = part
        config = build(Config, self.config)
        task = LimitsTask(
            findings=self._findings(),
            recovered=recovered,
            section=config.limits,
            injections=InjectionSet(replace(config.injections, count=len(self.injections)), 0, []),
            outside=[],
        )
        return replace(task, outputs=[str(self.out / name) for name in (*task.rule.outputs, *task.further_outputs())])

    def report_task(self, files=()):
        record = plain(
            RecordSection(format_version=1, versions={"tfclusters": "1.2.3"}, checksums=dict.fromkeys(files, "0" * 64))
        )
        (self.out / "record.yaml").write_text(yaml.safe_dump(self.config | {"record": record}), encoding="utf-8")
        outputs = [str(self.out / name) for name in ReportTask.rule.outputs]
        return ReportTask(tables=[], record=str(self.out / "record.yaml"), benchmarks={}, outputs=outputs)


def long_and_awkward(made_once):
    """The output folder of four months with many vetoes, and an awkward name wherever a user can put one."""

    def make(folder):
        run = MadeUpRun(folder, days=120, waveforms=AWKWARD_NAMES, vetoes=20_000)
        run.config["report"]["title"] = "</title>" + " ".join(AWKWARD_NAMES)
        run.add_veto(*AWKWARD_NAMES[:2])
        limits.run(run.limits_task())
        report.run(run.report_task(files=[f"</pre>{name}.gwf" for name in AWKWARD_NAMES]))

    return made_once("long-run", make) / "out"
