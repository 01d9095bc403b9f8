"""Run the workflow's steps from Python, without Snakemake."""

import hashlib
import os
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from tfclusters.api.following import by_detector
from tfclusters.api.results import SearchResults
from tfclusters.config import loading, reading
from tfclusters.config.sections import Config
from tfclusters.data.store import write_hdf5
from tfclusters.errors import InputError
from tfclusters.pipeline import workers
from tfclusters.pipeline.planning import lock
from tfclusters.pipeline.planning.planner import Plan, make_plan
from tfclusters.pipeline.planning.saving import prepare
from tfclusters.report.opening import open_run
from tfclusters.steps import perform

if TYPE_CHECKING:
    from gwpy.timeseries import TimeSeries


def _as_written(value: object) -> Any:
    """Python's paths, arrays, quantities and times as a config file would have them."""
    if isinstance(value, Mapping):
        return {key: _as_written(each) for key, each in value.items()}
    if hasattr(value, "unit"):
        raise InputError(f"The config holds the quantity {value}. Give a plain number, in the setting's own unit.")
    if isinstance(value, list | tuple | np.ndarray | np.generic):
        plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        return list(map(_as_written, plain)) if isinstance(plain, list | tuple) else plain
    if hasattr(value, "gpsSeconds") or hasattr(value, "jd1"):
        return float(getattr(value, "gps", value))  # type: ignore[arg-type]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _saved(detector: str, series: "TimeSeries", folder: Path) -> str:
    """The series as a file that is named by its content, so that the run's record can be repeated."""
    start, step, samples = (
        float(series.t0.to_value("s")),
        float(series.dt.to_value("s")),
        np.ascontiguousarray(series.value),
    )
    digest = hashlib.sha256(repr((start, step, samples.dtype)).encode())
    digest.update(samples.data)
    path = folder / "strain" / f"{detector}_{digest.hexdigest()[:16]}.h5"
    if not path.exists():
        with write_hdf5(path) as file:
            file.create_dataset(f"{detector}:STRAIN", data=samples).attrs.update(x0=start, dx=step)
    return str(path)


def _with_strain(settings: dict[str, Any], strain: Mapping[str, "TimeSeries"]) -> dict[str, Any]:
    series, own = by_detector(strain), settings.get("detectors") or {}
    if not isinstance(own, Mapping):
        return settings
    for name in series:
        for key in (key for key in ("strain", "channel") if key in (own.get(name) or {})):
            raise InputError(f"{name} has a series in `strain`, and `detectors.{name}.{key}` too. Remove one of them.")
    loading.resolve(reading.merge(settings, {"detectors": {name: {"strain": "simulate"} for name in series}}))
    folder = Path(os.path.abspath(os.path.expanduser(settings["output"])))
    return reading.merge(
        settings, {"detectors": {name: {"strain": _saved(name, each, folder)} for name, each in series.items()}}
    )


def _carry_out(plan: Plan, cores: int, rules: Sequence[str]) -> None:
    (_, index, locks), folder = prepare(plan, dry_run=False), plan.tasks.folder
    try:
        index.tidy(folder)
        jobs = workers.due(plan, rules)
        if cores == 1:
            with threadpool_limits(1):  # as in a job, since more threads would add up in another order
                for job in jobs:
                    perform(job.path)
        elif causes := workers.carry_out(jobs, folder, cores, locks, lambda event: None):
            raise InputError(causes[0])
    finally:
        lock.release(folder)


def run(
    config: str | os.PathLike[str] | Mapping[str, Any] | None,
    strain: Mapping[str, "TimeSeries"] | None = None,
    cores: int = 1,
) -> SearchResults:
    """Search for bursts, through the same steps as ``tfclusters run`` and with the same results.

    Parameters
    ----------
    config : path or mapping
        A config file, or its settings. With an ``output``, the usual files are written there and finished work is
        kept. Without one they go to a temporary folder that lasts as long as the results, and no report is written.
    strain : mapping of str to gwpy.timeseries.TimeSeries, optional
        Calibrated strain by detector, such as ``{"H1": hanford, "L1": livingston}``, in place of files.
    cores : int
        How many jobs run at a time. With 1 they run in this process, which is quickest for a short search.
    """
    if isinstance(cores, bool) or not isinstance(cores, int | np.integer) or cores < 1:
        raise InputError(f"cores is {cores!r}. Give a whole number, at least 1.")
    if not (config is None or isinstance(config, str | os.PathLike | Mapping)):
        raise InputError("config must be the path of a config file, or a mapping of its settings.")
    is_file = isinstance(config, str | os.PathLike)
    settings = reading.read(os.fspath(config)) if isinstance(config, str | os.PathLike) else _as_written(config or {})
    # A file that names no output has the same default as on the command line.
    scratch = None if is_file or "output" in settings else tempfile.TemporaryDirectory(prefix="tfclusters-")
    settings = {"output": scratch.name if scratch else Config.output} | settings
    settings = settings if strain is None else _with_strain(settings, strain)
    plan = make_plan(loading.resolve(settings, str(config) if is_file else "the config"))
    _carry_out(plan, int(cores), [rule for rule in workers.PUBLISHING if rule != "report" or not scratch])
    results = SearchResults(open_run(plan.tasks.folder))
    if scratch:
        weakref.finalize(results, scratch.cleanup)
    return results
