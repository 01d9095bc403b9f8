"""What the trees know of a coincidence. Their names are those in the shipped model."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking import formula, priorities
from tfclusters.searches.short.ranking.formula import (
    AGREEMENT,
    DIRECTION,
    LOUDNESS,
    NOISE,
    OTHERS,
    SHAPE,
    THEMES,
    Column,
    Residue,
)
from tfclusters.searches.short.ranking.glitch_rates import GlitchRates, SimilarGlitches, glitch_features

# The formula is right in Gaussian noise, and trees would only learn its scatter. So features are flat where it holds.
_LOUD_LEADER, _LOUD_FOLLOWER = 28.0, 20.0  # strengths from which glitches take over
_FAINT_MATCH = 9  # the most that is shown of the follower of a leader below that
_USUAL_MISFIT = 2  # a real signal's is mostly less
_COST_RANGE = 0.2, 30  # of what glitches cost a site: below it nothing, and above it everything
_WELL_ABOVE_THRESHOLD = 35  # strength
_BRIEFEST = 1e-4  # s, which keeps a ratio finite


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


def _scale(shape: NDArray[np.void]) -> Column:
    """Differences of strengths are log odds near the threshold, and shares of the energy far above it."""
    return np.asarray(np.maximum(shape["strength"] / _WELL_ABOVE_THRESHOLD, 1))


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
    rows, leaders, second = found.rows, found.leaders, found.at("follower")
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

    area, excess, null_share, misfit = Residue.of(rows)
    start = formula.evaluate(found, (leading, following), (rates["leader"].run, rates["follower"].run), misfit)
    match = np.where(leading > _LOUD_LEADER, rows["match"], np.minimum(rows["match"], _FAINT_MATCH))
    every = [
        Feature("leader_strength", LOUDNESS, np.maximum(leading, _LOUD_LEADER)),
        Feature("follower_strength", LOUDNESS, np.maximum(following, _LOUD_FOLLOWER)),
        Feature("follower_match", AGREEMENT, match, 1),
        *_shape("joint", joint),
        *_shape("leader", own),
        *_shape("follower", theirs)[:3],
        Feature("extent", SHAPE, (leaders["tend"] - leaders["tstart"]) / np.maximum(own["time_spread"], _BRIEFEST)),
        Feature(
            "beyond_tile",
            SHAPE,
            (excess["leader"] + excess["follower"] - joint["power"]) / np.sqrt(area) / _scale(joint),
        ),
        Feature("null", AGREEMENT, rows["null"] / np.sqrt(area)),
        Feature("misfit", AGREEMENT, np.maximum(misfit, _USUAL_MISFIT), -1),
        Feature("null_share", AGREEMENT, null_share),
        Feature("correlation", AGREEMENT, rows["match"] / np.maximum(excess["follower"], following), 1),
        Feature("gain", AGREEMENT, (joint["strength"] - leading) / np.maximum(following, 1), 1),
        Feature("geometry", DIRECTION, start.direction, 1),
        Feature("balance", DIRECTION, following / np.maximum(leading, 1)),
        Feature("sensitivity", DIRECTION, rows["sensitivity"]),
        Feature("reach", DIRECTION, np.minimum(rows["reach"], 1)),
        Feature("others", OTHERS, rows["others"]),
        Feature("counted_seconds", NOISE, rates["leader"].counted),
    ]
    for role, lost in start.lost.items():
        every += [
            Feature(f"{role}_capped", NOISE, np.clip(lost, *_COST_RANGE)),
            Feature(f"{role}_glitches", NOISE, rates[role].run),
            Feature(f"{role}_minutes", NOISE, rates[role].minutes, -1),
            Feature(f"{role}_seconds", NOISE, rates[role].seconds, -1),
            Feature(f"{role}_around", NOISE, rows[role]["around"]),
            Feature(f"{role}_swell", NOISE, rows[role]["noise_rise"], -1),
        ]
    favours = np.zeros((len(rows), len(THEMES)))
    favours[:, THEMES.index(LOUDNESS)] = priorities.for_loud(np.minimum(leading, rows["match"]), null_share)
    favours[:, THEMES.index(NOISE)] = priorities.for_glitch_like(rates["leader"].run)
    return Described(every, start.terms, favours)


def listed() -> list[Feature]:
    """The features, with no values."""
    return describe(Coincidences.none(["H1", "L1"]), {}).columns
