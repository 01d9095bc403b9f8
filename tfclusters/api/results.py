"""A finished run as tables, figures and a few sentences."""

import functools
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tfclusters.data.store import read_json
from tfclusters.errors import InputError, listed
from tfclusters.report import canvas, notebook
from tfclusters.report.canvas import Drawing
from tfclusters.report.csv_tables import TEXTS, read_csv
from tfclusters.report.finished import FinishedRun
from tfclusters.report.opening import open_run

if TYPE_CHECKING:
    from gwpy.table import EventTable
    from matplotlib.axes import Axes

# By the column's name, without the ending for a site, an error or an end of an interval. The first match holds.
_UNITS = {
    r"hrss.*": "Hz(-1/2)",
    r".*_hz|frequency|fstart|fend": "Hz",
    r".*_s|gps|time|start|end|tstart|tend|resolution|window_start|window_end": "s",
    r".*_per_day": "1/d",
    r".*_per_mpc3_year": "Mpc-3 yr-1",
    r".*_mpc3_year": "Mpc3 yr",
    r".*_mpc3": "Mpc3",
    r".*_mpc": "Mpc",
    r".*_msun|mass[12]": "solMass",
    r".*_deg2": "deg2",
    r".*_deg": "deg",
    r"ra|dec|psi|inclination": "rad",
}
_ENDING = re.compile(r"_([A-Z]\d|low|high)$")


def _with_units(table: "EventTable") -> "EventTable":
    for column in table.itercols():
        stem = _ENDING.sub("", column.name)
        unit = next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, stem)), None)
        if unit and column.dtype.kind in "fi":
            column.unit = unit
    return table


class SearchResults:
    """What a search found. `tfclusters.run` and `tfclusters.load` give one.

    Attributes
    ----------
    folder : pathlib.Path
        Where its files are.
    summary : dict
        What ``summary.json`` holds, such as ``summary["upper_limit"]["rate_per_day"]``.
    candidates : gwpy.table.EventTable
        The columns of ``candidates.csv``, most significant first.
    """

    def __init__(self, run: FinishedRun) -> None:
        self._run, self.folder = run, run.folder
        self.summary: dict[str, Any] = read_json(run.folder / "summary.json")
        self.candidates = self.table("candidates")

    def __repr__(self) -> str:
        return "\n".join([*self.summary["statements"], *(f"Warning: {each}" for each in self.summary["warnings"])])

    def _repr_html_(self) -> str:
        return notebook.of_run(self._run)

    def _files(self) -> dict[str, Path]:
        tables = {path.stem: path for path in sorted(self.folder.glob("tables/[!.]*.csv"))}
        paths = (self.folder / f"triggers/{detector}.h5" for detector in self.summary["detectors"])
        triggers = {f"triggers-{path.stem}": path for path in paths if path.exists()}
        return {"candidates": self.folder / "candidates.csv", **tables, **triggers}

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return list(self._files())

    def table(self, name: str) -> "EventTable":
        """One of `tables`, such as ``"limits"`` or ``"triggers-H1"``. Columns have units; empty cells are masked."""
        from gwpy.table import EventTable

        if name not in (files := self._files()):
            raise InputError(f"There is no table {name!r}. The tables are: {listed(files, len(files))}.")
        if files[name].suffix == ".h5":
            return _with_units(EventTable.read(files[name], path="triggers", format="hdf5"))
        frame = read_csv(files[name])
        texts = {
            key: frame[key].to_numpy(dtype=str) for key in frame if key in TEXTS or frame[key].dtype.kind not in "fiub"
        }
        table = EventTable.from_pandas(frame.assign(**dict.fromkeys(texts, 0)))
        for key, values in texts.items():
            table.replace_column(key, values)
        return _with_units(table)

    @functools.cached_property
    def _drawings(self) -> dict[str, Drawing]:
        return {each.name: each for own in self._run.drawings().values() for each in own}

    @property
    def figures(self) -> list[str]:
        """The names that `plot` takes: those of the report's figures."""
        return list(self._drawings)

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one of `figures`, by default the report's main one, and return the axes.

        Without `ax` it makes a new pyplot figure. A figure of several panels puts them in ``ax.child_axes``.
        """
        name = self._run.main_drawing().name if name is None else name
        if name not in self._drawings:
            raise InputError(f"There is no figure {name!r}. The figures are: {', '.join(self._drawings)}.")
        ax = canvas.new_axes() if ax is None else ax
        self._drawings[name].plot_on(ax)
        return ax


def load(folder: str | os.PathLike[str]) -> SearchResults:
    """Open the ``output`` of a finished run, of any release, or that of ``tfclusters combine``."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError("folder must be the path of a finished run's `output`.")
    return SearchResults(open_run(os.fspath(folder)))
