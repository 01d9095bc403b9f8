"""Warnings for what a config asks for and cannot have, or what would have no effect."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from tfclusters import intervals
from tfclusters.checks import calibration
from tfclusters.config import conforming, schema
from tfclusters.config.loading import Resolved
from tfclusters.config.sections import Config
from tfclusters.errors import InputError, listed
from tfclusters.pipeline.planning.inventory import GWOSC_CREDIT
from tfclusters.pipeline.planning.sites import Site


def _changed(written: Resolved, section: str) -> list[str]:
    defaults = conforming.conform({}, schema.load()["properties"][section])
    return [f"`{section}.{key}`" for key, value in written[section].items() if value != defaults.get(key)]


def refuse_network_settings(written: Resolved) -> None:
    """Refuse what one detector cannot give."""
    injections = written["injections"]
    asked = {
        "targets": written["targets"],
        **{f"injections.{key}": injections[key] for key in ("count", "populations", "table")},
    }
    asked |= {f"training.{key}": value for key, value in written["training"].items()}
    for key in (key for key, value in asked.items() if value):
        raise InputError(
            f"`{key}` needs detectors at two sites, and there is only {', '.join(written['detectors'])}, which gives "
            "just its triggers and vetoes. Add a detector, or remove the setting."
        )


def _unused_sections(config: Config, written: Resolved, sites: Mapping[str, Site]) -> Iterator[str]:
    kinds = {site.availability.kind for site in sites.values()}
    idle = {
        "simulation": "simulate" not in kinds and "no detector has `strain: simulate`",
        "vetoes": not any(site.channels for site in sites.values()) and "no detector has `auxiliary` channels",
        "targeted": not config.targets and "there are no `targets`",
        "gwosc": not (kinds & {"gwosc", "channel"} or config.event) and "no strain is fetched",
        **dict.fromkeys(("network", "limits", "reconstruction"), len(sites) == 1 and "there is only one detector"),
    }
    for section, reason in idle.items():
        if reason and (keys := _changed(written, section)):
            yield f"Setting {listed(keys)} has no effect, since {reason}."
    for name in config.simulation["detectors"] if "simulate" in kinds else ():
        if name not in sites or sites[name].availability.kind != "simulate":
            yield f"`simulation.detectors.{name}` has no effect, since {name} is not simulated."
    drawn = [key for key in _changed(written, "injections") if key in ("`injections.waveforms`", "`injections.hrss`")]
    if drawn and not config.injections.count:
        yield f"Setting {listed(drawn)} has no effect, since `injections.count` is 0."
    if config.injections.errors and not (
        config.injections.count or config.injections.populations or config.injections.table
    ):
        yield "`injections.errors` has no effect, since nothing is injected."
    if config.injections.defaults and not config.injections.table:
        yield "`injections.defaults` has no effect, since there is no `injections.table`."
    if config.event and None not in (config.start, config.end) and "gwosc" not in kinds:
        yield "`event` has no effect, since `start` and `end` are set."


def _about_band(site: Site) -> Iterator[str]:
    name, search, held = site.detector, site.config.search, site.availability
    low, high = site.band
    asked, rate = site.search.band or site.band, site.config.conditioning.sample_rate
    if held.sample_rates and min(held.sample_rates) / 2 < min(asked[1], rate / 2):
        slowest, part = min(held.sample_rates), "Part of " if len(held.sample_rates) > 1 else ""
        yield f"{part}{name}'s strain is sampled at {slowest:g} Hz, so it is searched only up to {slowest / 2:g} Hz."
    if search.band and asked[1] > rate / 2:
        yield f"`search.band` is searched only up to {rate / 2:g} Hz. For more, raise `conditioning.sample_rate`."
    if search.band and 0 < asked[0] < low:
        yield f"`search.band` is searched only from {low:g} Hz. For more, lower `conditioning.highpass`."
    for start, end in site.search.band_vetoes:
        if not len(intervals.intersect([start, end], site.band)):
            yield (
                f"{start:g} to {end:g} Hz in `detectors.{name}.band_vetoes` has no effect, since the search covers "
                f"{low:g} to {high:g} Hz."
            )
    for resolution in search.resolutions or ():
        if not replace(site.search, band=site.band).row_probabilities(resolution, rate).any():
            yield f"{resolution:g} s in `search.resolutions` has no effect at {name}: none of its rows is in the band."
    if held.kind != "simulate":
        from_gwosc = held.credit == GWOSC_CREDIT and 4096 in held.sample_rates
        yield from calibration.warnings(name, site.band, site.search.band_vetoes, from_gwosc)


def _about_keys(site: Site) -> Iterator[str]:
    own, kind = site.section, site.availability.kind
    if own.channel and kind != "files" and own.channel != own.strain:
        yield f"`detectors.{site.detector}.channel` has no effect, since its `strain` is not in files."


def warnings(config: Config, written: Resolved, sites: Mapping[str, Site]) -> list[str]:
    """Every such warning that the settings alone can show."""
    own = [warning for site in sites.values() for warning in (*_about_band(site), *_about_keys(site))]
    return [*own, *_unused_sections(config, written, sites)]
