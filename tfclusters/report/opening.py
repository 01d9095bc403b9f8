"""Open the outputs of any release. Those before `results.h5` are pieced together from their other files."""

import copy
import csv
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from tfclusters import intervals
from tfclusters.config import loading
from tfclusters.config.sections import Config
from tfclusters.data.records import build
from tfclusters.data.store import read_hdf5, read_json
from tfclusters.declaring import part_of
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.histogram import Histogram, Tally
from tfclusters.network.livetime import coincident
from tfclusters.products.limits import Limits
from tfclusters.products.plan import Coverage, InjectionCount, Origin, RunPlan
from tfclusters.products.significance import Significance, ZeroLag
from tfclusters.products.summary import Bands, Summary
from tfclusters.report.archive import ARCHIVE, Archive
from tfclusters.report.finished import FinishedRun, read_record
from tfclusters.report.injected import InjectedSources
from tfclusters.report.results import Results
from tfclusters.statistics.rows import Background, Threshold
from tfclusters.statistics.settings import LimitSettings
from tfclusters.statistics.significance import ChunkSlides, PooledBackground, Pools

#: What is missing from a run without either `figures/ranks.csv` or its `work`.
NO_BACKGROUND = "its background, which was in figures/ranks.csv"

_ALWAYS_LACKED = [
    "the counts of glitches that give false-alarm rates their intervals",
    "its background without each confident candidate",
    "its loudest background events",
    "its sensitivity against time",
    "the figures of its candidates",
]
_ALL_FREQUENCIES = 0, 1e5  # Hz


def _rows(path: Path) -> Iterator[dict[str, str]]:
    if path.is_file():
        yield from csv.DictReader(path.read_text(encoding="utf-8").splitlines())


def _curves(folder: Path, summary: Summary) -> tuple[Background | None, Background | None]:
    """The whole background, and that without the known detections."""
    seconds = summary.livetime_s, summary.background_livetime_s
    for path in sorted(folder.glob("work/significance/*.json"), key=os.path.getmtime, reverse=True):
        stored = read_json(path)
        whole, for_limit = stored.get("background", {}), stored.get("background_without_known")
        threshold = stored.get("threshold") or {}
        is_this_runs = (whole.get("livetime_s"), whole.get("background_livetime_s")) == seconds
        if is_this_runs and for_limit and threshold.get("background") == summary.upper_limit.background:
            return build(Background, whole), build(Background, for_limit)
    rows = [row for row in _rows(folder / "figures/ranks.csv") if row["series"] == "background"]
    if not rows:
        return None, None
    ranks, expected = (np.array([row[key] for row in rows], dtype=float) for key in ("rank", "count"))
    return Background(*seconds, ranks, np.rint(expected * seconds[1] / seconds[0]).astype(np.int64)), None


def _pool(curve: Background, summary: Summary) -> PooledBackground:
    """As one chunk, whose glitches repeat as much as the error at the run's own threshold says."""
    slides, limit = curve.background_livetime_s / curve.livetime_s, summary.upper_limit
    counts = Histogram(curve.rank, -np.diff(curve.louder, append=0).astype(float))
    repeats = (limit.background_error or 0) ** 2 * slides / limit.background if limit.background else 1
    tally = Tally(counts, counts.times(max(repeats, 1)), counts)
    return PooledBackground.of(curve.livetime_s, slides, curve.background_livetime_s, tally)


def _searched(folder: Path, detector: str, requested: tuple[float, float]) -> Intervals:
    if not (path := folder / f"triggers/{detector}.h5").is_file():
        return intervals.union(requested)
    with read_hdf5(path) as file:
        return intervals.union(file["segments"][:])


def _significance(folder: Path, summary: Summary, searched: Intervals, lacks: list[str]) -> Significance:
    curve, without_known = _curves(folder, summary)
    limit = summary.upper_limit
    whole = for_limit = _pool(curve, summary) if curve else PooledBackground(summary.livetime_s)
    if curve is None:
        lacks.insert(0, NO_BACKGROUND)
    elif without_known:
        for_limit = _pool(without_known, summary) if without_known.background_livetime_s > 0 else PooledBackground()
    elif limit.known_detections:
        lacks.append("its background without the known detections, which raise the threshold")
        share = (limit.livetime_s or 0) / curve.livetime_s
        for_limit = replace(
            whole, livetime=whole.livetime * share, background_livetime=whole.background_livetime * share
        )
    dead: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for row in _rows(folder / "tables/vetoes.csv"):
        dead[row["detector"]][row["reason"]].append([float(row["start"]), float(row["end"])])
    ranks = [each.rank for each in summary.candidates]
    stated = limit.threshold_rank, limit.threshold_far_hz, limit.background, limit.background_error, limit.livetime_s
    return Significance(
        pools=Pools(whole, for_limit, {}, [ChunkSlides(start, end, whole.slides) for start, end in searched.tolist()]),
        losses={},
        dead_s={},
        dead={name: {why: intervals.union(times) for why, times in own.items()} for name, own in dead.items()},
        threshold=None if None in stated else Threshold._make(stated),
        ranking=summary.ranking,
        zero_lag=None
        if summary.blind
        else ZeroLag([*summary.candidates], ranks, limit.observed, None, [], [], [], None),
    )


def _injected(config: Config, directory: str, band: Intervals, lacks: list[str]) -> InjectedSources:
    def placed(entry: dict) -> dict:
        return entry | ({"file": os.path.join(directory, entry["file"])} if "file" in entry else {})

    section = config.injections
    waveforms, populations = ([placed(dict(each)) for each in own] for own in (section.entries, section.populations))
    try:
        return InjectedSources.of(replace(section, waveforms=[*waveforms], populations=[*populations]), band)
    except InputError:
        lacks.append("the waveform files of its injections")
        return InjectedSources()


def _earlier(folder: Path) -> FinishedRun:
    summary, (_, record) = Summary.load(folder / "summary.json"), read_record(folder)
    written, lacks = loading.load([folder / "record.yaml"]), list(_ALWAYS_LACKED)
    loading.fill_sources(filled := copy.deepcopy(written))
    config = build(Config, filled)
    searched = {name: _searched(folder, name, summary.requested) for name in summary.detectors}
    bands = {name: summary.bands.get(name, Bands(_ALL_FREQUENCIES, [])) for name in summary.detectors}
    band = coincident({name: intervals.union(own.searched) for name, own in bands.items()})
    plan = RunPlan(
        requested=summary.requested,
        coincident_s={},
        livetime_s=round(summary.livetime_s),
        losses=dict(summary.losses),
        background_livetime_s=round(summary.background_livetime_s),
        lowest_far_hz=1 / summary.background_livetime_s,
        chunks=0,
        segments={name: Coverage(own, own) for name, own in searched.items()},
        bands={name: own.searched for name, own in bands.items()},
        sources={
            name: Origin("simulate" if own.is_simulated else "files", None) for name, own in config.detectors.items()
        },
        warnings=[],
        injections=InjectionCount(0, 0),
    )
    significance = _significance(folder, summary, coincident(searched), lacks)
    results = Results(summary.blind, plan, significance, {}, {}, bands=bands, band=band)
    try:
        limits = Limits.load(folder / "limits.json")
    except InputError:  # whose layout was free to change
        limits = Limits(summary.blind, part_of(config.limits, LimitSettings), summary.upper_limit)
    archive = Archive(results, _injected(config, record.directory, band, lacks))
    return FinishedRun(folder, archive, summary, limits, written, record, lacks)


def open_run(folder: str | Path) -> FinishedRun:
    """The run or the combination in this folder."""
    folder = Path(os.path.abspath(os.path.expanduser(folder)))
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the `output` of a finished run.")
    for name in (name for name in ("summary.json", "record.yaml") if not (folder / name).is_file()):
        raise InputError(
            f"{folder} holds no finished run, since it has no {name}. Give a run's `output`, or finish it."
        )
    try:
        return FinishedRun.read(folder) if (folder / ARCHIVE).exists() else _earlier(folder)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OSError, yaml.YAMLError) as error:
        raise InputError(
            f"The outputs in {folder} are damaged ({type(error).__name__}: {error}). Restore them, or run it again."
        ) from None
