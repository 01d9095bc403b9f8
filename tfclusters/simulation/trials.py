"""One injection, added to each detector's data."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass

from tfclusters.data.models.injection_rows import Binary
from tfclusters.errors import InputError
from tfclusters.network.settings import Durations
from tfclusters.simulation.injections import Burst, Injection, project
from tfclusters.simulation.parameters import Parameters, origin_of
from tfclusters.simulation.waveforms import SampleRates
from tfclusters.site.injection import Signal, Stretch, add
from tfclusters.site.pipeline import SiteSearch

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trial:
    """An injection, and each detector's data with it. There are none if its waveform could not be made."""

    injection: Injection
    parameters: Parameters
    stretches: dict[str, Stretch]
    snr: dict[str, float]

    @property
    def span(self) -> tuple[int, int]:
        """The GPS start and end of that data."""
        return next(((each.start, each.start + len(each.inverse_asd)) for each in self.stretches.values()), (0, 0))


def _parameters(injection: Injection) -> Parameters:
    source = injection.source
    known = Parameters(
        injection.number,
        origin_of(injection.row, injection.reach is not None),
        injection.waveform,
        injection.gps,
        injection.ra,
        injection.dec,
        injection.psi,
        row=math.nan if injection.row is None else injection.row,
    )
    if isinstance(source, Binary):
        return known._replace(
            distance_mpc=source.distance, inclination=source.inclination, mass1=source.mass1, mass2=source.mass2
        )
    if isinstance(source, Burst):
        matters = source.family.pattern == "rotating" or (injection.reach and source.family.pattern == "linear")
        return known._replace(hrss=source.hrss, inclination=source.inclination if matters else math.nan)
    return known


def signals_at(injection: Injection, sites: Mapping[str, SiteSearch]) -> tuple[Parameters, dict[str, Signal]]:
    """What each site records of it. That is nothing if its waveform cannot be made."""
    parameters = _parameters(injection)
    blocks = {name: site.block_at(injection.gps) for name, site in sites.items()}
    rates = {name: site.strain_rate(blocks[name]) for name, site in sites.items()}
    try:
        wave = injection.wave(SampleRates(max(rates.values()), max(site.rate for site in sites.values())))
    except InputError as error:
        if isinstance(injection.source, Burst):  # a file has gone
            raise
        logger.warning("Injection %d (%s): %s", injection.number, injection.source, error)
        return parameters, {}
    if math.isnan(parameters.hrss):
        parameters = parameters._replace(hrss=wave.hrss)
    signals = {
        name: Signal.of(site, blocks[name], *project(injection, name, rates[name], wave))
        for name, site in sites.items()
    }
    if injection.reach:
        distance, volume = injection.reach.place(math.hypot(*(each.snr for each in signals.values())))
        signals = {name: each.times(1 / distance) for name, each in signals.items()}
        parameters = parameters._replace(hrss=parameters.hrss / distance, distance_mpc=distance, volume_mpc3=volume)
    return parameters, signals


def add_to_sites(
    injection: Injection, sites: Mapping[str, SiteSearch], searched: tuple[int, int], durations: Durations
) -> Trial:
    """With the data that a search needs around its part in the `searched` GPS time."""
    parameters, signals = signals_at(injection, sites)
    stretches = (
        add(sites, signals, injection.gps, searched, durations.context, durations.long_context) if signals else {}
    )
    return Trial(injection, parameters, stretches, {name: each.snr for name, each in signals.items()})
