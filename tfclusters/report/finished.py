"""A finished run, as its outputs hold it, and the figures that can be drawn of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from tfclusters.config.search_sections import RecordSection
from tfclusters.data.records import build
from tfclusters.products.limits import Limits
from tfclusters.products.summary import Summary
from tfclusters.report import injection_figures, site_figures, target_figures, volume_figures
from tfclusters.report.archive import Archive
from tfclusters.report.canvas import Drawing
from tfclusters.report.event_figures import event_drawing
from tfclusters.report.fit_figures import fit_drawings
from tfclusters.report.results import Results
from tfclusters.report.significance_figures import significance_drawings
from tfclusters.report.summary_figures import summary_drawings
from tfclusters.report.target_statements import best_first


def read_record(folder: Path) -> tuple[dict[str, Any], RecordSection]:
    """The two parts of `record.yaml`: the config, and what the run added."""
    text = (folder / "record.yaml").read_text(encoding="utf-8")
    config = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return config, build(RecordSection, config.pop("record"))


@dataclass(frozen=True)
class FinishedRun:
    """`config` and `record` are the two parts of `record.yaml`. It `lacks` what an earlier release did not write."""

    folder: Path
    archive: Archive
    summary: Summary
    limits: Limits
    config: dict[str, Any]
    record: RecordSection
    lacks: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "FinishedRun":
        summary, limits = Summary.load(folder / "summary.json"), Limits.load(folder / "limits.json")
        return cls(folder, Archive.load(folder), summary, limits, *read_record(folder))

    @property
    def results(self) -> Results:
        return self.archive.results

    def _shown_targets(self) -> list[int]:
        """The places, from 1, of the targets that get figures."""
        targets = self.summary.targets
        searched = [place for place, each in enumerate(targets, 1) if not each.reason]
        return sorted(searched, key=lambda place: best_first(targets[place - 1]))[: self.config["report"]["followups"]]

    def drawings(self) -> dict[str, list[Drawing]]:
        """By the part of the report that shows them, such as `sites` or `candidate-1`."""
        results, limits, followups, fits = self.results, self.limits, self.archive.followups, self.archive.fits
        parts = {
            "significance": significance_drawings(results),
            "efficiency": injection_figures.efficiency_drawings(limits),
            "summary": summary_drawings(limits),
            "volumes": volume_figures.volume_drawings(limits),
            "table": volume_figures.table_drawings(limits),
            "missed": injection_figures.missed_drawings(limits),
            "time": site_figures.time_drawings(results),
            "sites": site_figures.site_drawings(results),
            "vetoes": site_figures.veto_drawings(results),
        }
        listed = {part: list(own) for part, own in parts.items()}
        for place, views in enumerate(followups.candidates, 1):
            stem = f"candidate-{place}"
            own = [event_drawing(results, stem, f"Candidate {place}", views)] if views else []
            listed[stem] = own + list(fit_drawings(stem, fits[place]) if place in fits else ())
        for place, views in enumerate(followups.background, 1):
            stem = f"background-{place}"
            listed[stem] = [event_drawing(results, stem, f"Background event {place}", views)] if views else []
        if found := results.targets:
            listed["target-list"] = list(target_figures.list_drawings(found))
            for place in self._shown_targets():
                stem, target, curves = f"target-{place}", found.targets[place - 1], found.curves[place - 1]
                listed[stem] = list(target_figures.target_drawings(stem, target, curves))
        return listed

    def main_part(self, drawings: dict[str, list[Drawing]]) -> str:
        """That of the `drawings` whose first figure sums up the result."""
        wanted = [part for part in drawings if part.startswith("target-")] or ["significance"]
        return next((part for part in wanted if drawings[part]), "time")

    def main_drawing(self) -> Drawing:
        """That figure."""
        drawings = self.drawings()
        return drawings[self.main_part(drawings)][0]
