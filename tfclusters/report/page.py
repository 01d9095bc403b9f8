"""The report's page: one HTML file that needs no other file and no network."""

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jinja2
import yaml

from tfclusters.config.search_sections import RecordSection
from tfclusters.data.records import Section
from tfclusters.data.store import FORMAT_VERSION
from tfclusters.intervals import DAY, YEAR
from tfclusters.network.candidates import Coincidence
from tfclusters.products.limits import Limits
from tfclusters.products.significance import Followups
from tfclusters.products.summary import Summary
from tfclusters.reconstruction.results import Fitted, Located
from tfclusters.report import canvas, event_figures, fit_figures, fit_statements, formats, site_figures, statements
from tfclusters.report.canvas import Plot
from tfclusters.report.injection_figures import injection_plots
from tfclusters.report.results import Results
from tfclusters.report.significance_figures import significance_plots
from tfclusters.report.target_figures import list_plots, target_plots
from tfclusters.report.target_statements import SAME_BURST, best_first, in_own_map
from tfclusters.report.volume_figures import table_plots, volume_plots
from tfclusters.site.behaviour import View
from tfclusters.statistics.rows import MOSTLY_IN_BAND
from tfclusters.statistics.targets import TargetResult, TargetResults, worth_listing
from tfclusters.statistics.volume import MONTH

LISTED_INPUTS = 20
LONGEST_CONFIG = 400  # lines
_FILTERS = ("counted", "distance", "duration", "fixed", "level", "listing", "number", "percent", "utc", "with_error")
_ROUND_TIMES = {"hour": 3600, "day": DAY, "month": MONTH, "year": YEAR, "century": 100 * YEAR}


class RuleCost(NamedTuple):
    """A rule's measured jobs: their total time, and the largest one's memory."""

    rule: str
    jobs: int
    wall_s: float
    cpu_s: float | None
    memory_mb: float | None


@dataclass(frozen=True)
class Run:
    """Everything that the page shows. `config` and `record` are the two parts of `record.yaml`."""

    title: str
    results: Results
    summary: Summary
    limits: Limits
    followups: Followups
    fits: Mapping[int, Fitted | Located]  # by the candidate's place, from 1. A long one has only a map.
    config: Section
    record: RecordSection
    costs: Sequence[RuleCost]


class _Shown(NamedTuple):
    """A figure on the page: SVG in base 64, and its size in pixels."""

    name: str
    title: str
    caption: str
    image: str
    width: int
    height: int


class _Card(NamedTuple):
    event: Coincidence
    figure: _Shown
    shared: list[str]
    vetoes: list[str]


class _TargetCard(NamedTuple):
    """`followed` is the place of its candidate among those of the whole sky that have figures."""

    figures: list[_Shown]
    followed: int | None
    agreement: str


def _shown_targets(run: Run) -> list[int]:
    """The places, from 1, of the targets that get figures."""
    targets = run.summary.targets
    searched = [place for place, each in enumerate(targets, 1) if not each.reason]
    return sorted(searched, key=lambda place: best_first(targets[place - 1]))[: run.config["report"]["followups"]]


def _followed(run: Run, target: TargetResult) -> tuple[int | None, str]:
    for place, each in enumerate(run.summary.candidates[: len(run.followups.candidates)], 1):
        if target.candidate and abs(each.gps - target.candidate.gps) < SAME_BURST:
            if place not in run.fits or target.ra_deg is None or target.dec_deg is None or (target.error_deg or 0) > 1:
                return place, ""
            return place, in_own_map(float(run.fits[place].skymap.credible_level(target.ra_deg, target.dec_deg)))
    return None, ""


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tfclusters.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    for name in _FILTERS:
        environment.filters[name] = getattr(formats, name)
    environment.filters |= {"colour": canvas.colour, "facts": fit_statements.facts}
    environment.globals["mostly_in_band"] = MOSTLY_IN_BAND
    return environment


def _provenance(run: Run) -> dict[str, object]:
    config, record = dict(run.config), run.record
    if run.results.blind and config["simulation"]["bursts"]:
        config["simulation"] = {**config["simulation"], "bursts": "withheld while blind"}
    lines = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=76).splitlines()
    credits: dict[str, list[str]] = {}
    for detector, source in sorted(run.results.plan.sources.items()):
        if source.credit and source.kind != "simulate":
            credits.setdefault(source.credit, []).append(detector)
    return {
        "config": "\n".join(lines[:LONGEST_CONFIG]),
        "config_is_cut": len(lines) > LONGEST_CONFIG,
        "versions": record.versions,
        "inputs": list(record.checksums.items())[:LISTED_INPUTS],
        "input_count": len(record.checksums),
        "credits": credits,
    }


def _round_rates(limits: Limits) -> dict[str, float]:
    """The false-alarm rates in Hz, among those measured, that have a name."""
    measured = {row.far_hz for row in limits.volumes} | {row.far_hz for row in limits.table}
    return {name: 1 / seconds for name, seconds in _ROUND_TIMES.items() if 1 / seconds in measured}


def render(run: Run, save: Callable[[Plot], None]) -> str:
    """Draw every figure, hand each to `save`, and return the page. Only one figure is in memory at a time."""
    results = run.results

    def show(plots: Iterable[Plot]) -> list[_Shown]:
        shown = []
        for plot in plots:
            save(plot)
            width, height = (round(100 * inches) for inches in plot.figure.get_size_inches())
            image = base64.b64encode(plot.draw("svg")).decode()
            shown.append(_Shown(plot.name, plot.title, plot.caption, image, width, height))
        return shown

    def cards(events: Sequence[Coincidence], followups: list[dict[str, View]], stem: str, noun: str) -> list[_Card]:
        return [
            _Card(
                event,
                show([event_figures.event_plot(results, f"{stem}-{place}", f"{noun} {place}", views)])[0],
                list(event_figures.shared_with_candidates(results, event)),
                list(event_figures.nearby_vetoes(results, views)),
            )
            for place, (event, views) in enumerate(zip(events, followups, strict=False), 1)
        ]

    def fit_plots(place: int) -> Iterable[Plot]:
        if isinstance(fitted := run.fits[place], Fitted):
            yield fit_figures.waveform_plot(f"candidate-{place}-waveform", fitted)
        yield fit_figures.sky_plot(f"candidate-{place}-sky", fitted.skymap)

    def target_card(place: int, found: TargetResults) -> _TargetCard:
        target, curves = found.targets[place - 1], found.curves[place - 1]
        return _TargetCard(show(target_plots(f"target-{place}", target, curves)), *_followed(run, target))

    background = results.significance.zero_lag.loudest_background if results.significance.zero_lag else []
    with canvas.style():
        figures = {
            "timeline": show([site_figures.timeline(results)]),
            "sites": show(site_figures.site_plots(results)),
            "vetoes": show(site_figures.veto_plots(results)),
            "significance": show(significance_plots(results)),
            "candidates": cards(run.summary.candidates, run.followups.candidates, "candidate", "Candidate"),
            "fits": {place: show(fit_plots(place)) for place in sorted(run.fits)},
            "background": cards(background, run.followups.background, "background", "Background event"),
            "injections": show(injection_plots(run.limits)),
            "volumes": show(volume_plots(run.limits)),
            "table": show(table_plots(run.limits)),
        }
        if found := results.targets:
            figures["targets"] = {place: target_card(place, found) for place in _shown_targets(run)}
            figures["target_list"] = show(list_plots(found))
    return (
        _environment()
        .get_template("report.html")
        .render(
            _provenance(run),
            run=run,
            results=results,
            limits=run.limits,
            figures=figures,
            worth_listing=worth_listing,
            round_rates=_round_rates(run.limits),
            bands=statements.about_bands(results),
            headline=statements.headline(results),
            ranking=f"{statements.ranking(results)} {statements.shares(results)}".strip(),
            warnings=run.summary.warnings,
            nearby_seconds=event_figures.NEARBY_SECONDS,
            format_version=FORMAT_VERSION,
        )
    )
