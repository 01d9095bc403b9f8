"""The report's page: one HTML file that needs no other file and no network."""

import base64
import functools
import itertools
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import yaml

from tfclusters import parallel
from tfclusters.data.export import write_rows
from tfclusters.data.store import FORMAT_VERSION, atomic, write_text
from tfclusters.network.candidates import Coincidence
from tfclusters.products.limits import Limits
from tfclusters.report import canvas, event_figures, fit_statements, formats, statements, verdict
from tfclusters.report.canvas import Drawing
from tfclusters.report.finished import FinishedRun
from tfclusters.report.results import Results
from tfclusters.report.target_statements import SAME_BURST, in_own_map
from tfclusters.report.time_axis import TimeAxis
from tfclusters.site.behaviour import View
from tfclusters.statistics.rows import MOSTLY_IN_BAND
from tfclusters.statistics.targets import TargetResult, worth_listing
from tfclusters.statistics.volume import ROUND_TIMES

LISTED_INPUTS = 20
LONGEST_CONFIG = 400  # lines
_FILTERS = ("counted", "distance", "duration", "fixed", "level", "listing", "number", "percent", "utc", "with_error")


class RuleCost(NamedTuple):
    """A rule's measured jobs: their total time, and the largest one's memory."""

    rule: str
    jobs: int
    wall_s: float
    cpu_s: float | None
    memory_mb: float | None


class ShownFigure(NamedTuple):
    """A figure on the page: SVG in base 64, and its size in pixels."""

    name: str
    title: str
    caption: str
    image: str
    width: int
    height: int


class Card(NamedTuple):
    """An event with its figures: its data, and then any map and waveform. The rest are sentences."""

    event: Coincidence
    figures: list[ShownFigure]
    shared: list[str]
    vetoes: list[str]

    @classmethod
    def of(cls, results: Results, event: Coincidence, figures: list[ShownFigure], views: Mapping[str, View]) -> "Card":
        shared = [
            f"Its {name} event is that of candidate {place}." for place, name in results.parts_of_confident(event)
        ]
        return cls(event, figures, shared, list(event_figures.nearby_vetoes(results, views)))


class _TargetCard(NamedTuple):
    """`followed` is the place of its candidate among those of the whole sky that have figures."""

    figures: list[ShownFigure]
    followed: int | None
    agreement: str


def _shown(folder: Path | None, drawing: Drawing) -> ShownFigure:
    with canvas.style():
        plot = drawing.plot()
        if folder:
            with atomic(folder / f"figures/{plot.name}.pdf") as scratch:
                scratch.write_bytes(plot.draw("pdf"))
            write_rows(folder / f"figures/{plot.name}.csv", plot.columns, plot.rows)
        width, height = (round(100 * inches) for inches in plot.figure.get_size_inches())
        image = base64.b64encode(plot.draw("svg")).decode()
    return ShownFigure(plot.name, plot.title, plot.caption, image, width, height)


def show(drawings: Iterable[Drawing], folder: Path | None) -> list[ShownFigure]:
    """Draw each, and save it as PDF and CSV in the folder's `figures`. A core has only one in memory at a time."""
    return list(parallel.mapped(functools.partial(_shown, folder), list(drawings)))


def write_event(
    folder: Path, results: Results, title: str, sentences: list[str], shown: Card | list[ShownFigure]
) -> Path:
    """Write the page of one event, which has a card or only figures."""
    followed, figures = (shown, []) if isinstance(shown, Card) else (None, shown)
    text = template("event.html").render(
        title=title, results=results, sentences=sentences, followed=followed, figures=figures
    )
    write_text(folder / "event.html", text)
    return folder / "event.html"


def _followed(run: FinishedRun, target: TargetResult) -> tuple[int | None, str]:
    fits = run.archive.fits
    for place, each in enumerate(run.summary.candidates[: len(run.archive.followups.candidates)], 1):
        if target.candidate and abs(each.gps - target.candidate.gps) < SAME_BURST:
            if place not in fits or target.ra_deg is None or target.dec_deg is None or (target.error_deg or 0) > 1:
                return place, ""
            return place, in_own_map(float(fits[place].skymap.credible_level(target.ra_deg, target.dec_deg)))
    return None, ""


def template(name: str) -> jinja2.Template:
    """One of the pages, in which users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tfclusters.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {each: getattr(formats, each) for each in _FILTERS}
    environment.filters |= {"colour": canvas.colour, "facts": fit_statements.facts}
    environment.globals.update(
        mostly_in_band=MOSTLY_IN_BAND, nearby_seconds=event_figures.NEARBY_SECONDS, format_version=FORMAT_VERSION
    )
    return environment.get_template(name)


def _provenance(run: FinishedRun) -> dict[str, object]:
    config, record = dict(run.config), run.record
    if run.results.blind and config.get("simulation", {}).get("bursts"):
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
    measured |= {row.far_hz for row in limits.sensitivity}
    return {name: 1 / seconds for name, seconds in ROUND_TIMES.items() if 1 / seconds in measured}


def write(run: FinishedRun, costs: Sequence[RuleCost] = ()) -> None:
    """Write `report.html` and replace `figures`, since an open run's must not outlive it in a blind one."""
    if (run.folder / "figures").exists():
        shutil.rmtree(run.folder / "figures")
    results, followups, drawings = run.results, run.archive.followups, run.drawings()
    shown = iter(show(itertools.chain(*drawings.values()), run.folder))
    figures = {part: list(itertools.islice(shown, len(own))) for part, own in drawings.items()}
    main = figures[run.main_part(drawings)].pop(0)

    def cards(events: Sequence[Coincidence], views: list[dict[str, View]], stem: str) -> dict[int, Card]:
        listed = enumerate(zip(events, views, strict=False), 1)
        return {
            place: Card.of(results, event, figures[f"{stem}-{place}"], own) for place, (event, own) in listed if own
        }

    places = [int(part[7:]) for part in figures if part.removeprefix("target-").isdigit()]
    text = template("report.html").render(
        _provenance(run),
        title=run.config["report"]["title"],
        summary=run.summary,
        results=results,
        limits=run.limits,
        costs=costs,
        main=main,
        figures=figures,
        candidates=cards(run.summary.candidates, followups.candidates, "candidate"),
        background=cards(results.loudest_background, followups.background, "background"),
        target_cards={
            place: _TargetCard(figures[f"target-{place}"], *_followed(run, run.summary.targets[place - 1]))
            for place in places
        },
        axis=TimeAxis(results.plan),
        worth_listing=worth_listing,
        round_rates=_round_rates(run.limits),
        bands=statements.about_bands(results),
        headline=statements.headline(results),
        points=verdict.points(results, run.limits),
        ranking=f"{statements.ranking(results)} {statements.shares(results)}".strip(),
    )
    write_text(run.folder / "report.html", text)
