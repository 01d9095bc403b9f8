"""The work behind `tfclusters show`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tfclusters import intervals
from tfclusters.errors import InputError
from tfclusters.network.candidates import Coincidence
from tfclusters.pipeline import inspecting
from tfclusters.pipeline.combining.periods import searched
from tfclusters.products.summary import ListedCandidate
from tfclusters.report import page, reasons, tables
from tfclusters.report.csv_tables import injections_of
from tfclusters.report.event_figures import event_drawing, nearby_vetoes
from tfclusters.report.finished import FinishedRun
from tfclusters.report.fit_figures import fit_drawings
from tfclusters.report.formats import listing
from tfclusters.report.opening import open_run
from tfclusters.report.publishing import with_fit

Shown = tuple[list[str], Path | None]


def _own_run(run: FinishedRun, gps: float) -> FinishedRun:
    """The run itself, or the period of a combination that searched nearest to this time."""
    near = [each for each in run.summary.periods if each.counted and each.start - 1 <= gps <= each.end + 1]
    opened = [open_run(each.folder) for each in near or run.summary.periods] or [run]
    return _opened(max(opened, key=lambda each: bool(intervals.contains(searched(each), gps))))


def _opened(run: FinishedRun) -> FinishedRun:
    if run.summary.blind:
        raise InputError(
            f"{run.folder} is blind, and its data around any event could open the box. Run with blind: false."
        )
    return run


def _event(run: FinishedRun, kind: str, place: int, folder: Path) -> Shown:
    listed: Sequence[Coincidence] = run.summary.candidates if kind == "candidate" else run.results.loudest_background
    title = "Candidate" if kind == "candidate" else "Background event"
    if not 1 <= place <= len(listed):
        held = f"lists {len(listed)}, counted from 1" if listed else "lists none"
        raise InputError(f"There is no {title.lower()} {place}: {run.folder} {held}.")
    event, stem, title = listed[place - 1], f"{kind}-{place}", f"{title} {place}"
    views, fitted, why_no_fit, _ = inspecting.inspect(_own_run(run, event.gps), event)
    if not views:
        raise InputError(f"The strain that {run.folder}/record.yaml names no longer holds GPS {event.gps:.0f}.")
    drawings = [event_drawing(run.results, stem, title, views), *(fit_drawings(stem, fitted) if fitted else ())]
    if isinstance(event, ListedCandidate):
        event = with_fit(folder, event, place, fitted) if fitted else replace(event, why_no_fit=why_no_fit)
    card, sentences = (
        page.Card.of(run.results, event, page.show(drawings, folder), views),
        reasons.about_event(event, run.results),
    )
    return sentences, page.write_event(folder, run.results, title, sentences, card)


def _injection(run: FinishedRun, number: int, period: str | None, folder: Path) -> Shown:
    table = injections_of(run.folder)
    rows = [row for row in tables.each_row(table[table["number"] == number]) if period in (None, row.get("period"))]
    if not rows:
        raise InputError(
            f"{run.folder} has no injection with the `number` {number}{f' in the period {period}' if period else ''}."
        )
    if rows[1:]:
        periods = listing(str(row["period"]) for row in rows)
        raise InputError(f"{periods} each have an injection {number}. Choose one with --period.")
    [row], sentences = rows, reasons.about_injection(rows[0], run.results)
    if row["outcome"] in ("outside", "no waveform"):
        return sentences, None
    gps, title = float(row["gps"] or 0), f"Injection {number}"
    views, *_, beside = inspecting.inspect_injection(_own_run(run, gps), number, gps)
    for name, glitch in beside.items():
        sentences.append(
            f"{name} had a glitch of SNR {glitch.snr:.1f} there already, {abs(glitch.time - gps):.2f} s from it."
        )
    sentences += [f"Vetoed nearby: {'; '.join(near)}."] if (near := list(nearby_vetoes(run.results, views))) else []
    figures = page.show([event_drawing(run.results, f"injection-{number}", title, views)], folder)
    return sentences, page.write_event(folder, run.results, title, sentences, figures)


def show(source: str, kind: str, number: int, period: str | None, output: Path | None) -> Shown:
    """Write the page of a `candidate`, a `background` event or an `injection`. Returns its sentences and its path."""
    run = _opened(open_run(source))
    if period and not (kind == "injection" and run.summary.periods):
        raise InputError("--period is only for an --injection of a combination. Leave it out.")
    folder = Path(os.path.abspath((output or run.folder / "shown" / f"{kind}-{number}").expanduser()))
    if (folder / "record.yaml").exists():
        raise InputError(f"{folder} holds a run, whose figures would be replaced. Choose another --output.")
    sentences, path = (
        _injection(run, number, period, folder) if kind == "injection" else _event(run, kind, number, folder)
    )
    return sentences, path and Path(os.path.relpath(path))
