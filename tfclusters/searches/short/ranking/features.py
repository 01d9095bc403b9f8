"""What the ranking knows of a coincidence, and the formula from which the trees start."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking import priorities
from tfclusters.searches.short.ranking.glitch_rates import KINDS, GlitchRates, SimilarGlitches, glitch_features

Column = NDArray[np.floating]

LOUDNESS, SHAPE, AGREEMENT, DIRECTION, NOISE, OTHERS = THEMES = (
    *("loudness", "shape", "agreement", "direction", "noise", "other_sites"),
)

_GAUSSIAN_HZ = 1e5  # Gaussian noise gives events near 200 Hz above a strength w at about this times exp(-w)
_SPREAD = 20.0  # units of strength over which glitches are spread, where Gaussian noise is spread over one
_MISMATCH = 0.05  # of a real signal's energy, from calibration and the second polarization
_LOUD = 28.0
_USUAL_DIRECTION = -2.5  # log odds that a signal's delay, phase and amplitudes typically get
_SLACK = 6.0  # of strength, by which a joint waveform may fit a follower better than the leader's own does
_WINDOW = 0.02  # s, about, within which a glitch would pass for a follower
_UNLIKE = 16.0  # what a follower's strength is short by, as log odds, if its waveform is not the leader's


class Feature(NamedTuple):
    """`trend` is 1 if more of it may only raise a rank, and -1 if it may only lower one."""

    name: str
    theme: str
    values: Column
    trend: int = 0


class Described(NamedTuple):
    """Some coincidences' features, the formula's terms [coincidence, theme], and the same of the `priorities`.

    Training must not see the last, or it would undo them.
    """

    columns: list[Feature]
    terms: NDArray[np.float64]
    favours: NDArray[np.float64]

    @property
    def features(self) -> NDArray[np.float32]:
        """[coincidence, feature], as the trees take them."""
        return np.column_stack([each.values for each in self.columns]).astype(np.float32)

    @property
    def formula(self) -> NDArray[np.float64]:
        """About minus the logarithm of the rate in Hz at which noise gives such a coincidence."""
        return np.asarray(self.terms.sum(axis=1))


def _log(values: Column) -> Column:
    return np.log(np.maximum(values, 1e-12))


def _scale(shape: NDArray[np.void]) -> Column:
    """Differences of strengths are log odds near the threshold, and shares of the energy far above it."""
    return np.asarray(np.maximum(shape["strength"] / 35, 1))


def _shape(prefix: str, shape: NDArray[np.void]) -> list[Feature]:
    """A sweep's direction is left out, so that falling chirps rank like rising ones."""
    columns = {
        "frequency": shape["frequency"],
        "duration": shape["time_spread"],
        "bandwidth": shape["frequency_spread"] / np.maximum(shape["frequency"], 1),
        "area": shape["frequency_spread"] * shape["time_spread"],
        "bend": shape["bend"],
        "islands": (shape["islands"] - shape["power"]) / _scale(shape),
        "cloud": (shape["cloud"] - shape["power"]) / _scale(shape),
    }
    return [Feature(f"{prefix}_{name}", SHAPE, values) for name, values in columns.items()]


def rates_of(
    found: Coincidences, role: str, events: NDArray[np.float64], glitch_rates: Mapping[str, GlitchRates]
) -> SimilarGlitches:
    """The rates of glitches like the events of each coincidence's "leader" or "follower"."""
    rates = np.empty((4, len(events)))
    for index, name in enumerate(found.detectors):
        own = found.rows[role]["site"] == index
        if own.any():
            rates[:, own] = glitch_rates[name].rates(events[own])
    return SimilarGlitches(*rates)


def follower_strength(found: Coincidences) -> NDArray[np.float64]:
    """That of the follower's own event, or its match with the leader if that is more."""
    own = np.r_[found.singles["strength"], 0][found.at("follower")["event"]]
    return np.asarray(np.maximum(own, found.rows["match"]))


def describe(found: Coincidences, glitch_rates: Mapping[str, GlitchRates]) -> Described:
    """All that the ranking knows of each coincidence."""
    rows, leaders, first, second = found.rows, found.leaders, found.at("leader"), found.at("follower")
    joint, own = rows["joint"], leaders["shape"]
    theirs = found.singles["shape"][second["event"]]
    theirs = np.where((second["event"] >= 0) & np.isfinite(theirs["strength"]), theirs, joint)
    leading, following = own["strength"].astype(float), follower_strength(found)
    rates = {
        "leader": rates_of(found, "leader", glitch_features(leaders["time"], leading, own), glitch_rates),
        "follower": rates_of(
            found, "follower", glitch_features(leaders["time"] + second["offset"], following, theirs), glitch_rates
        ),
    }

    # Each site's log odds against Gaussian noise, and then against glitches too, which caps them.
    crowding = _log(np.maximum(joint["frequency"], 40) / 200)
    lead = leading - np.log(_GAUSSIAN_HZ) - crowding
    # The joint measurement may slide onto a glitch beside the follower, which is no gain.
    gain = np.minimum(joint["strength"] - leading, 1.2 * following + _SLACK)
    follow = np.maximum(gain + rows["geometry"], following - _UNLIKE)
    capped_lead = -np.logaddexp(-lead, _log(rates["leader"].run / _SPREAD))
    cap = rows["geometry"] + _log(first["power"] + 1) - _log(_WINDOW * rates["follower"].run / (_SPREAD * KINDS))
    capped_follow = -np.logaddexp(-follow, -cap)
    # One wave leaves little unexplained. A glitch may leave any share.
    area, excess = np.maximum(rows["area"], 0.1), {role: np.maximum(rows[role]["excess"], 1) for role in rates}
    null_share = rows["null"] / np.minimum(*excess.values())
    misfit = np.maximum(rows["null"], 0) ** 2 / (area + (_MISMATCH * np.minimum(*excess.values())) ** 2)
    agreement = -np.logaddexp(-follow, 2.5 * np.log1p(np.minimum(misfit, 500) / 4) - cap) - capped_follow
    reach = 3 * _log(np.minimum(rows["reach"], 1))
    # Loudness alone would grow without bound, and the noise's term with it. So it stops where a quiet site's would.
    loudness = -np.logaddexp(-lead - crowding, -19) - np.logaddexp(rows["geometry"] - follow, -23)
    noise = capped_lead + capped_follow - loudness + crowding - rows["geometry"]
    # A louder signal fixes its direction better, which makes any one less likely. That belongs to its loudness.
    direction = rows["geometry"] + _log(first["power"] + 1)
    terms = {LOUDNESS: loudness + rows["geometry"] - direction + _USUAL_DIRECTION, SHAPE: -crowding, NOISE: noise}
    terms |= {DIRECTION: direction - _USUAL_DIRECTION + reach, AGREEMENT: agreement, OTHERS: rows["others"]}

    every = [
        # The formula is right for loudness in Gaussian noise, so the trees see it only where glitches take over.
        Feature("leader_strength", LOUDNESS, np.maximum(leading, _LOUD)),
        Feature("follower_strength", LOUDNESS, np.maximum(following, _LOUD - 8)),
        Feature("follower_match", AGREEMENT, np.where(leading > _LOUD, rows["match"], np.minimum(rows["match"], 9)), 1),
        *_shape("joint", joint),
        *_shape("leader", own),
        *_shape("follower", theirs)[:3],
        Feature("extent", SHAPE, (leaders["tend"] - leaders["tstart"]) / np.maximum(own["time_spread"], 1e-4)),
        Feature(
            "beyond_tile",
            SHAPE,
            (excess["leader"] + excess["follower"] - joint["power"]) / np.sqrt(area) / _scale(joint),
        ),
        Feature("null", AGREEMENT, rows["null"] / np.sqrt(area)),
        Feature("misfit", AGREEMENT, np.maximum(misfit, 2), -1),
        Feature("null_share", AGREEMENT, null_share),
        Feature("correlation", AGREEMENT, rows["match"] / np.maximum(excess["follower"], following), 1),
        Feature("gain", AGREEMENT, (joint["strength"] - leading) / np.maximum(following, 1), 1),
        Feature("geometry", DIRECTION, direction, 1),
        Feature("balance", DIRECTION, following / np.maximum(leading, 1)),
        Feature("sensitivity", DIRECTION, rows["sensitivity"]),
        Feature("reach", DIRECTION, np.minimum(rows["reach"], 1)),
        Feature("others", OTHERS, rows["others"]),
        Feature("counted_seconds", NOISE, rates["leader"].counted),
    ]
    for role, lost in ("leader", lead - capped_lead), ("follower", follow - capped_follow - agreement):
        every += [
            Feature(f"{role}_capped", NOISE, np.clip(lost, 0.2, 30)),
            Feature(f"{role}_glitches", NOISE, rates[role].run),
            Feature(f"{role}_minutes", NOISE, rates[role].minutes, -1),
            Feature(f"{role}_seconds", NOISE, rates[role].seconds, -1),
            Feature(f"{role}_around", NOISE, rows[role]["around"]),
            Feature(f"{role}_swell", NOISE, rows[role]["swell"], -1),
        ]
    favours = np.zeros((len(rows), len(THEMES)))
    favours[:, THEMES.index(LOUDNESS)] = priorities.for_loud(np.minimum(leading, rows["match"]), null_share)
    favours[:, THEMES.index(NOISE)] = priorities.for_glitch_like(rates["leader"].run)
    return Described(every, np.column_stack([terms[theme] for theme in THEMES]), favours)


def listed() -> list[Feature]:
    """The features, with no values."""
    return describe(Coincidences.none(["H1", "L1"]), {}).columns
