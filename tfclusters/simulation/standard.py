"""The field's standard waveforms by name, and the two sets of them. docs/injections.md says where they come from."""

from collections.abc import Sequence

from tfclusters.data.records import Section
from tfclusters.errors import InputError, note

_CLEAR = 0.9  # of the top of the band. A waveform nearer to it loses much of its energy there.

_ROTATING = {"polarization": "elliptical"}
_FLAT = {"kind": "white_noise_burst", "envelope": "flat"}
_SINE_GAUSSIANS = (
    *((70, 3), (70, 100), (153, 9), (235, 9), (235, 100), (554, 9), (849, 3)),
    *((1304, 9), (1615, 100), (2000, 3), (2477, 9), (3067, 3)),
)
SETS: dict[str, dict[str, Section]] = {
    "short": {
        **{f"GA{ms:g}": {"kind": "gaussian", "duration": ms / 1000} for ms in (0.1, 2.5)},
        **{f"SG{f}Q{q}": {"kind": "sine_gaussian", "frequency": f, "q": q} | _ROTATING for f, q in _SINE_GAUSSIANS},
        **{
            f"WNB{low}": {"kind": "white_noise_burst", "band": [low, low + 100], "duration": 0.1, "edges": "sharp"}
            for low in (100, 250, 750)
        },
    },
    "long": {
        "MONO-A": {"kind": "tone", "frequency": 90, "duration": 150} | _ROTATING,
        "MONO-B": {"kind": "tone", "frequency": 505, "duration": 250} | _ROTATING,
        "LINE-A": {"kind": "chirp", "frequencies": [50, 200], "duration": 250} | _ROTATING,
        "LINE-B": {"kind": "chirp", "frequencies": [900, 700], "duration": 100} | _ROTATING,
        "WNB-A": {"band": [50, 400], "duration": 20} | _FLAT,
        "WNB-B": {"band": [300, 350], "duration": 60} | _FLAT,
        "WNB-C": {"band": [700, 750], "duration": 100} | _FLAT,
        "INSPIRAL": {"kind": "chirp", "frequencies": [40, 400], "duration": 25, "index": 11 / 3} | _ROTATING,
        "MAGNETAR": {"kind": "spin_down", "frequency": 900, "tau": 30, "duration": 90} | _ROTATING,
    },
}
_BY_NAME = {name.lower(): {**entry, "name": name} for own in SETS.values() for name, entry in own.items()}


def _is_within(entry: Section, band: tuple[float, float]) -> bool:
    frequencies = entry.get("band") or entry.get("frequencies") or [entry.get("frequency", band[0])]
    return bool(band[0] <= max(frequencies) <= _CLEAR * band[1])


def expand(entries: Sequence[Section | str], band: tuple[float, float]) -> list[Section]:
    """With each name replaced by its entry, and each set by its members that lie in the `band`, in Hz."""
    expanded: list[Section] = []
    for index, entry in enumerate(entries):
        if not isinstance(entry, str):
            expanded.append(entry)
        elif entry.lower() in SETS:
            members = SETS[entry.lower()]
            outside = [name for name, own in members.items() if not _is_within(own, band)]
            expanded += [_BY_NAME[name.lower()] for name in members if name not in outside]
            if outside:
                note(f"These `{entry}` waveforms lie outside the band, and are not injected: {', '.join(outside)}.")
        elif entry.lower() in _BY_NAME:
            expanded.append(_BY_NAME[entry.lower()])
        else:
            names = ", ".join(name for own in SETS.values() for name in own)
            raise InputError(
                f"`injections.waveforms[{index}]`: no standard waveform is called {entry!r}. Give `short` or `long` "
                f"for a whole set, one of {names}, or an entry with a `kind`."
            )
    if not expanded:
        raise InputError("None of `injections.waveforms` lies in the searched band. Name others, or widen the band.")
    return expanded
