"""Injection tables as other programs write them, and PyCBC's strain for them."""

import csv

import numpy as np

GPS = 1_400_000_000


def mergers(count, seed=1, approximant="IMRPhenomXPHM", start=GPS + 100, step=10, masses=(15, 50), distance=(300, 900)):
    """Precessing mergers, by PyCBC's column names."""
    random = np.random.default_rng(seed)
    spins = random.standard_normal((2, 3, count))
    spins *= random.uniform(0.3, 0.95, (2, 1, count)) / np.linalg.norm(spins, axis=1, keepdims=True)
    columns = {
        "tc": start + step * (np.arange(count) + 0.3 * random.random(count)),
        **{name: random.uniform(0, 2 * np.pi, count) for name in ("ra", "polarization", "coa_phase")},
        "dec": np.arcsin(random.uniform(-1, 1, count)),
        "inclination": np.arccos(random.uniform(-1, 1, count)),
        **{f"mass{body}": random.uniform(*masses, count) for body in (1, 2)},
        **{f"spin{body + 1}{axis}": spins[body, index] for body in (0, 1) for index, axis in enumerate("xyz")},
        "distance": random.uniform(*distance, count),
    }
    shared = {"approximant": approximant, "f_lower": 20.0, "f_ref": 20.0}
    return [dict(zip(columns, row, strict=True)) | shared for row in np.column_stack([*columns.values()]).tolist()]


def write_csv(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return str(path)


def write_with_pycbc(path, rows, static=("approximant", "f_lower", "f_ref"), **more):
    """An HDF file or a `sim_inspiral` table, according to the name. The latter has no `f_ref`."""
    from pycbc.inject import InjectionSet
    from pycbc.io import FieldArray

    shared = {name: rows[0][name] for name in static if name != "f_ref" or ".xml" not in str(path)}
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0] if name not in static}
    InjectionSet.write(str(path), FieldArray.from_kwargs(**columns), static_args=shared | {"f_final": 0.0} | more)
    return str(path)


def add_with_pycbc(path, detector, start, strain, rate):
    """`strain` from GPS `start`, with the injections of a file added by PyCBC."""
    from pycbc.inject import InjectionSet
    from pycbc.types import TimeSeries

    series = TimeSeries(strain, delta_t=1 / rate, epoch=start)
    InjectionSet(str(path)).apply(series, detector)
    return series.numpy()


def write_sim_burst(path, rows, offsets=()):
    from igwn_ligolw import ligolw, lsctables, utils

    document = ligolw.Document()
    root = document.appendChild(ligolw.LIGO_LW())
    table = root.appendChild(lsctables.SimBurstTable.new())
    for number, row in enumerate(rows):
        table.appendRow(**dict.fromkeys(table.columnnames) | {"simulation_id": number, "time_slide_id": 0} | row)
    slides = root.appendChild(lsctables.TimeSlideTable.new(["time_slide_id", "instrument", "offset"]))
    for instrument, offset in zip(("H1", "L1"), offsets, strict=False):
        slides.appendRow(time_slide_id=0, instrument=instrument, offset=offset)
    utils.write_filename(document, str(path))
    return str(path)
