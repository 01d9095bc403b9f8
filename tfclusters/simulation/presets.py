"""Named sets of the simulator's settings, written as they would be in a config."""

from typing import Any

from tfclusters.data.records import Section

_HOUR = 3600

# Rates, storms and repeats are fitted to the 70,743 glitches that the Gravity Spy model labelled in L1 during O3a.
_CATALOGUED = [
    {"kind": "fast_scattering", "rate": 6.44 / _HOUR, "storms": 2.1, "repeats": 0.52, "repeat_seconds": 2.4},
    {"kind": "tomte", "rate": 5.63 / _HOUR, "storms": 0.5},
    {"kind": "low_frequency_blip", "rate": 2.27 / _HOUR, "storms": 0.6},
    {"kind": "slow_scattering", "rate": 2.2 / _HOUR, "storms": 2.0, "repeats": 0.22, "repeat_seconds": 7},
    {"kind": "extremely_loud", "rate": 1.3 / _HOUR, "storms": 0.6},
    {"kind": "koi_fish", "rate": 1.28 / _HOUR, "storms": 0.7},
    {"kind": "o3_blip", "rate": 0.63 / _HOUR, "storms": 0.9},
    {"kind": "whistle", "rate": 0.19 / _HOUR, "storms": 1.3, "repeats": 0.07, "repeat_seconds": 3},
    # The rarer classes, most of which ring at one frequency.
    {"kind": "sine_gaussian", "rate": 1.36 / _HOUR, "snr": [7.5, 100], "storms": 1.0},
]
# The catalogue stops at an SNR of 7.5. These carry its commonest classes on below that, as often again.
_FAINT = [entry | {"snr": [4.5, 7.5]} for entry in (*_CATALOGUED[:4], _CATALOGUED[6])]

_BREATHING = {"band": [15, 55], "rate": 0.03, "duration": [1, 4], "power": [0.3, 2], "storms": 1.0}
_O3_LIGO: dict[str, Any] = {
    "noise": "aligo_o3a",
    "lines": [[60, 10], [303, 20], [306.5, 20], [505, 3e4], [510.5, 5e3], [513.5, 3e3], [999, 5e4]],
    "glitches": _CATALOGUED + _FAINT,
    "swells": [
        _BREATHING,
        {"band": [50, 300], "rate": 0.002, "duration": [0.3, 2], "power": [0.3, 3], "storms": 1.5},
        {"band": [60, 400], "rate": 0.002, "duration": [8, 16], "power": [0.04, 0.2], "storms": 1.0},
        {"band": [550, 560], "rate": 0.005, "duration": [2, 6], "power": [1, 5], "storms": 1.5},
        {"band": [826, 836], "rate": 0.005, "duration": [2, 6], "power": [1, 5], "storms": 1.5},
    ],
    "wandering_lines": [{"frequency": 640, "power": 3, "swing": 2, "period": 200, "flicker": 0.4}],
}
_O3_VIRGO: dict[str, Any] = {
    "noise": "virgo_o3",
    "lines": [[50, 100], [150, 100], [356.5, 100], [450, 1e3]],
    "glitches": _CATALOGUED + _FAINT,
    "swells": [
        _BREATHING,
        {"band": [150, 1000], "rate": 0.01, "duration": [0.7, 3], "power": [0.3, 4], "storms": 1.5},
        {"band": [50, 300], "rate": 0.01, "duration": [0.5, 2], "power": [0.3, 3], "storms": 1.5},
        {"band": [335, 350], "rate": 0.03, "duration": [0.5, 2], "power": [1, 4], "storms": 1.0},
    ],
    "wandering_lines": [{"frequency": 95, "power": 3, "swing": 3, "period": 300, "flicker": 0.4}],
}
# Real files hold many lines that show only over tens of seconds, and some that come and go. Few are at two sites.
_FAINT_LINES = {
    "H1": [[35.7, 0.2], [40.9, 0.3], [64, 0.3], [100, 0.15], [120, 0.1], [288, 0.08], [352, 0.1], [452.9, 0.3]],
    "L1": [[73.9, 0.4], [83.9, 0.15], [120, 0.2], [196.1, 0.4], [244.4, 0.25], [318.3, 0.2], [420, 0.2]],
    "V1": [[61.5, 0.3], [62.5, 0.4], [100, 0.3], [199, 0.3], [276.7, 0.4], [296, 0.3], [401.2, 0.4], [447.2, 0.4]],
}
_FITFUL_LINES = {"H1": [47.3, 299.7], "L1": [170.6, 315.1], "V1": [279.1]}


def preset(name: str, detector: str | None) -> Section:
    """What a preset gives a detector."""
    if name == "plain":
        return {}
    usual = _O3_VIRGO if detector == "V1" else _O3_LIGO
    fitful = [
        {"frequency": each, "power": 0.6, "swing": 0.2, "period": 110, "flicker": 1.0}
        for each in _FITFUL_LINES.get(detector or "", ())
    ]
    return usual | {
        "lines": [*usual["lines"], *_FAINT_LINES.get(detector or "", ())],
        "wandering_lines": [*usual["wandering_lines"], *fitful],
    }
