"""Whether the sites' clocks agree. If not, a signal misses the light travel time, and passes for two glitches."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.network.geometry import light_travel_time
from tfclusters.network.slides import site_of

if TYPE_CHECKING:
    from tfclusters.site.whitened import WhitenedData

#: Seconds by which a clock may be wrong and still be found out. A missed leap second is within it.
WORST_ERROR = 1.5
_CLEAR = 32.0  # the strength of an event that is clear by itself: an SNR of 8
_MOST_EVENTS = 200  # of a site in a chunk
_ALIKE = 0.7  # the correlation of two sites' data, without their noise
_LEAST_POWER = 18.0  # of the other site's data along the transient: an SNR of 6, which noise gives once in 10^4 looks
_WORSE_WITHIN = 0.6  # of the best match, at most, for every delay that light allows
_LONGEST = 1.0  # s of an event that are compared
_LEAST_BAND = 32.0  # Hz
_BY_CHANCE = 0.01  # how often unrelated glitches may raise the warning
_SHOWN = 3


def delay_beyond(
    own: NDArray[np.floating], other: NDArray[np.floating], rate: int, band: tuple[float, float], allowed: float
) -> float | None:
    """The seconds by which `other` has the transient in `own` later, if it has it, and not within those `allowed`.

    `other` covers the same time as `own`, and equally much more at each end.
    """
    frequencies, middle = np.fft.fftfreq(len(other), 1 / rate), np.mean(band)
    inside = np.abs(frequencies - middle) <= max(band[1] - band[0], _LEAST_BAND) / 2
    template, data = (
        np.fft.fft(each, len(other), norm="ortho") * (inside & (frequencies > 0)) for each in (own, other)
    )
    products = np.abs(np.fft.ifft(data * template.conj(), norm="forward")[: len(other) - len(own) + 1]) ** 2
    delays, best = (np.arange(len(products)) - (len(products) - 1) / 2) / rate, int(products.argmax())
    below = np.r_[0, np.cumsum(np.abs(np.fft.ifft(data, norm="ortho")) ** 2, dtype=float)]
    energy, theirs = np.sum(np.abs(template) ** 2), below[len(own) :] - below[: -len(own)]
    matches, noise = products / np.maximum(theirs * energy, 1e-30), len(own) * np.mean(inside & (frequencies > 0))
    within = np.abs(delays) <= allowed + 1 / rate
    is_beyond = all(each[within].max() < _WORSE_WITHIN * each[best] for each in (products, matches))
    is_there = products[best] > max(_ALIKE**2 * (energy - noise) * (theirs[best] - noise), _LEAST_POWER * energy)
    # A long chirp that slides out of view matches best at the very end.
    return float(delays[best]) if is_beyond and is_there and abs(delays[best]) < delays[-1] - allowed else None


def sentence(first: str, second: str, delay: float) -> str:
    """What to say of a transient that the second detector has `delay` seconds after the first."""
    return (
        f"{second} has it {1e3 * abs(delay):.0f} ms {'after' if delay > 0 else 'before'} {first}, beyond the light "
        f"travel time of {1e3 * light_travel_time(first, second):.0f} ms. Check the clocks, and each file's start time."
    )


class Mistimed(NamedTuple):
    """Two detectors' pairs of clear events that are alike and too far apart, each as its GPS time and its delay.

    `chance_hz` is how many pairs chance gives for each second of delay.
    """

    first: str
    second: str
    pairs: list[tuple[float, float]]
    chance_hz: float


def mistimed(whitened: Mapping[str, "WhitenedData"], live: Mapping[str, Intervals]) -> Iterator[Mistimed]:
    """Those of each pair of sites in one chunk."""
    clear = {}
    for name, own in whitened.items():
        events = own.events[own.events["strength"] >= _CLEAR]
        events = events[intervals.contains(live[name], events["time"])]
        events = events[np.argsort(-events["strength"], kind="stable")[:_MOST_EVENTS]]
        louder_nearby = np.tril(np.abs(events["time"][:, None] - events["time"]) < _LONGEST, -1).any(axis=1)
        clear[name] = events[~louder_nearby]
    for first, second in itertools.combinations(sorted(whitened), 2):
        seconds = intervals.duration(intervals.intersect(live[first], live[second]))
        if site_of(first) == site_of(second) or not seconds:
            continue
        pairs, rate = [], whitened[first].rate
        for event in clear[first][
            intervals.contains(intervals.around(clear[second]["time"], WORST_ERROR), clear[first]["time"])
        ]:
            start, end = np.clip([event["tstart"], event["tend"]], *event["time"] + np.array([-1, 1]) * _LONGEST / 2)
            start, length = round(start * rate) / rate, max(round((end - start) * rate), 1) / rate
            [own] = whitened[first].frames(np.array([start]), length)
            [other] = whitened[second].frames(np.array([start - WORST_ERROR]), length + 2 * WORST_ERROR)
            band = event["fstart"], event["fend"]
            if (delay := delay_beyond(own, other, rate, band, light_travel_time(first, second))) is not None:
                pairs.append((float(event["time"]), delay))
        yield Mistimed(first, second, pairs, len(clear[first]) * len(clear[second]) / seconds)


def warnings(chunks: Sequence[Mistimed]) -> Iterator[str]:
    """What to say, if more pairs have one delay than chance would give at that delay or any shorter."""
    from scipy.special import pdtrc

    for (first, second), group in itertools.groupby(sorted(chunks), key=lambda each: each[:2]):
        own, width = list(group), 2 * light_travel_time(first, second)
        times, delays = np.reshape([pair for each in own for pair in each.pairs], (-1, 2)).T
        if not len(times):
            continue
        agree = np.abs(delays[:, None] - delays) <= width
        expected = 2 * width * sum(each.chance_hz for each in own)
        chances = pdtrc(agree.sum(axis=1) - 1, expected) * np.maximum(np.abs(delays) / width, 1)
        if chances[best := int(chances.argmin())] < _BY_CHANCE:
            found = np.sort(times[agree[best]])
            shown = ", ".join(f"{each:.2f}" for each in found[:_SHOWN]) + (", ..." if found[_SHOWN:].size else "")
            yield (
                f"A transient is alike at {first} and {second} (GPS {shown}), and "
                f"{sentence(first, second, float(np.median(delays[agree[best]])))} Until then, signals are missed, "
                "and limits are wrong."
            )
