"""Read a run's own CSV tables back."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from packaging.version import Version

from tfclusters.data.export import unguarded
from tfclusters.data.store import check_version
from tfclusters.errors import InputError

if TYPE_CHECKING:
    import pandas

_EXACT_BY_DEFAULT = Version("3.1")  # the first pandas that reads every digit unasked
#: Columns that hold words, even if a user's name looks like a number or all of their cells are empty.
TEXTS = (
    *("waveform", "population", "name", "period", "folder", "utc", "detector", "detectors", "network", "networks"),
    *("outcome", "origin", "reason", "note", "loudest_event_note", "emission", "kind", "search", "sources"),
    *("skymap", "waveform_file", "why_no_fit", "candidates"),
)


def read_csv(path: Path, numbers: Sequence[str] = (), texts: Sequence[str] = ()) -> "pandas.DataFrame":
    """With every digit. An empty cell is NaN, or empty text. It must have these columns of `numbers` and `texts`."""
    import pandas

    try:
        how: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
        if Version(pandas.__version__) < _EXACT_BY_DEFAULT:
            how["float_precision"] = "round_trip"
        table = pandas.read_csv(path, dtype=dict.fromkeys(TEXTS, object), low_memory=False, **how)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} ({error}). Restore it, or run the search again.") from None
    for version in set(table["format_version"]) if "format_version" in table else [None]:
        check_version(path, version)
    for name in (*numbers, *texts):
        if name not in table or (name in numbers and len(table) and table[name].dtype.kind not in "fi"):
            raise InputError(f"The column `{name}` of {path} is missing or damaged. Restore the file, or run again.")
    table = table.assign(**{name: table[name].fillna("").map(unguarded) for name in TEXTS if name in table})
    return table if len(table) else table.astype({name: float for name in table if name not in TEXTS})


def injections_of(folder: Path) -> "pandas.DataFrame":
    """A run's `tables/injections.csv`."""
    numbers = "number", "gps", "hrss", "network_snr", "rank"
    return read_csv(folder / "tables/injections.csv", numbers, ("waveform", "outcome"))
