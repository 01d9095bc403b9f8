"""The report's page: one HTML file that needs no other file and no network."""

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
import yaml

from tfclusters.data.store import FORMAT_VERSION
from tfclusters.report import canvas, event_figures, formats, site_figures, statements
from tfclusters.report.canvas import Plot
from tfclusters.report.injection_figures import injection_plots
from tfclusters.report.results import Record, Results
from tfclusters.report.significance_figures import significance_plots
from tfclusters.report.volume_figures import table_plots, volume_plots
from tfclusters.statistics.astrophysics import DAY, YEAR
from tfclusters.statistics.volume import MONTH

LISTED_INPUTS = 20
LONGEST_CONFIG = 400  # lines
_FILTERS = ("counted", "distance", "duration", "fixed", "level", "listing", "number", "percent", "utc", "with_error")
_ROUND_TIMES = {"hour": 3600, "day": DAY, "month": MONTH, "year": YEAR, "century": 100 * YEAR}


@dataclass(frozen=True)
class Run:
    """Everything that the page shows.

    Attributes
    ----------
    summary, limits, followup
        What the limits and follow-up steps wrote. A blind run has no follow-up.
    record
        The resolved config, with its `record` section of versions and checksums.
    costs
        For each rule its `jobs`, `cpu_s`, `wall_s` and `memory_mb`.
    """

    title: str
    results: Results
    summary: Record
    limits: Record
    followup: Record | None
    record: Record
    costs: Sequence[Record]


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tfclusters.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    for name in _FILTERS:
        environment.filters[name] = getattr(formats, name)
    environment.filters["colour"] = canvas.colour
    return environment


def _provenance(run: Run) -> dict[str, Any]:
    config = dict(run.record)
    record = config.pop("record")
    if run.results.blind and config["simulation"]["bursts"]:
        config["simulation"] = {**config["simulation"], "bursts": "withheld while blind"}
    lines = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=76).splitlines()
    credits: dict[str, list[str]] = {}
    for detector, source in sorted(run.results.plan["sources"].items()):
        if source["credit"] and source["kind"] != "simulate":
            credits.setdefault(source["credit"], []).append(detector)
    return {
        "config": "\n".join(lines[:LONGEST_CONFIG]),
        "config_is_cut": len(lines) > LONGEST_CONFIG,
        "versions": record["versions"],
        "inputs": list(record["checksums"].items())[:LISTED_INPUTS],
        "input_count": len(record["checksums"]),
        "credits": credits,
    }


def _round_rates(limits: Record) -> dict[str, float]:
    """The false-alarm rates in Hz, among those measured, that have a name."""
    measured = {row["far_hz"] for row in (*limits["volumes"], *limits["table"])}
    return {name: 1 / seconds for name, seconds in _ROUND_TIMES.items() if 1 / seconds in measured}


def render(run: Run, save: Callable[[Plot], None]) -> str:
    """Draw every figure, hand each to `save`, and return the page. Only one figure is in memory at a time."""
    results = run.results

    def show(plots: Iterable[Plot]) -> list[dict[str, Any]]:
        shown = []
        for plot in plots:
            save(plot)
            width, height = (round(100 * inches) for inches in plot.figure.get_size_inches())
            image = base64.b64encode(plot.draw("svg")).decode()
            described = {key: getattr(plot, key) for key in ("name", "title", "caption")}
            shown.append(described | {"image": image, "width": width, "height": height})
        return shown

    def followed_up(key: str, events: Sequence[Record], stem: str, noun: str) -> list[dict[str, Any]]:
        followups = run.followup[key] if run.followup and not results.blind else []
        return [
            {
                "event": event,
                "figure": show([event_figures.event_plot(results, f"{stem}-{place}", f"{noun} {place}", followup)])[0],
                "shared": list(event_figures.shared_with_candidates(results, event)),
                "vetoes": list(event_figures.nearby_vetoes(results, followup)),
            }
            for place, (event, followup) in enumerate(zip(events, followups, strict=False), 1)
        ]

    background = results.significance.get("loudest_background") or []
    with canvas.style():
        figures: Mapping[str, Any] = {
            "timeline": show([site_figures.timeline(results)]),
            "sites": show(site_figures.site_plots(results)),
            "vetoes": show(site_figures.veto_plots(results)),
            "significance": show(significance_plots(results)),
            "candidates": followed_up("candidates", results.candidates, "candidate", "Candidate"),
            "background": followed_up("background", background, "background", "Background event"),
            "injections": show(injection_plots(run.limits)),
            "volumes": show(volume_plots(run.limits)),
            "table": show(table_plots(run.limits)),
        }
    return (
        _environment()
        .get_template("report.html")
        .render(
            _provenance(run),
            run=run,
            results=results,
            limits=run.limits,
            figures=figures,
            round_rates=_round_rates(run.limits),
            bands=statements.about_bands(results),
            headline=statements.headline(results),
            ranking=statements.ranking(results),
            warnings=run.summary["warnings"],
            nearby_seconds=event_figures.NEARBY_SECONDS,
            format_version=FORMAT_VERSION,
        )
    )
