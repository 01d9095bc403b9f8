"""The config's injections, checked and dealt to chunks."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tfclusters.config.sections import Config
from tfclusters.contracts.plan import PlannedChunk
from tfclusters.contracts.tasks import Draw, InjectedChunk, InjectionSet
from tfclusters.data.models.injection_rows import Binary, Row
from tfclusters.data.paths import identity
from tfclusters.errors import InputError
from tfclusters.planning.chunks import shares
from tfclusters.planning.costs import waveform_seconds

if TYPE_CHECKING:
    from tfclusters.data.models.injection_tables import InjectionTable

MOST_DRAWN = 1_000_000


@dataclass(frozen=True)
class Share:
    """One job's injections. Each of its `chunks` says which it holds, and `seconds` is what their waveforms cost."""

    chunks: list[InjectedChunk]
    count: int
    responses: int  # an injection at one detector
    seconds: float


class PlannedInjections:
    """Injections are numbered in the order `waveforms`, `populations`, `table`.

    With `targets`, each of those gets the `waveforms` instead, and numbers them for itself.
    """

    def __init__(self, config: Config, chunks: Sequence[PlannedChunk], targets: int = 0) -> None:
        self.section = section = config.injections
        self._totals = [0 if targets else section.count, *(entry["count"] for entry in section.populations)]
        self._aimed = targets * section.count
        if (total := self.drawn + self._aimed) > MOST_DRAWN:
            raise InputError(
                f"`injections` asks for {total:,} in all, over the limit of {MOST_DRAWN:,}. Lower a `count`."
            )
        self._seconds = [0.0, *self._check_drawn()]
        self.table = self._read_table()
        self._shares = [shares(chunks, total) for total in self._totals]
        self._rows: dict[int, list[Row]] = {}
        self.outside: list[Row] = []
        starts = [chunk.start for chunk in chunks]
        for row in self.table.rows if self.table else ():
            chunk = chunks[bisect.bisect_right(starts, row.tc) - 1]
            inside = chunk.start <= row.tc < chunk.end
            (self._rows.setdefault(chunk.start, []) if inside else self.outside).append(row)

    @property
    def drawn(self) -> int:
        """How many are neither from the table nor for a target."""
        return int(sum(self._totals))

    @property
    def count(self) -> int:
        return self.drawn + self._aimed + (len(self.table.rows) if self.table else 0)

    def _check_drawn(self) -> list[float]:
        """Check what is to be drawn, and return the cost of a waveform of each population."""
        if not self.drawn + self._aimed:
            return []
        from tfclusters.simulation.candles import candle
        from tfclusters.simulation.injections import listed_families
        from tfclusters.simulation.populations import Mergers, checked, populations

        for family in listed_families(self.section.waveforms, self.section.hrss) if self.section.count else ():
            candle(family)
        drawn = checked(populations(self.section.populations), "injections.populations")
        sources = [population.sources for population in drawn]
        return [waveform_seconds(each.approximant) if isinstance(each, Mergers) else 0 for each in sources]

    def _read_table(self) -> "InjectionTable | None":
        if not self.section.table:
            return None
        from tfclusters.data.models.injection_tables import read_injection_table
        from tfclusters.simulation import tabled

        table = read_injection_table(self.section.table)
        tabled.check(table)
        return table

    @property
    def files(self) -> list[str]:
        """The user's waveform files."""
        entries = [*(self.section.waveforms if self.section.count else ()), *self.section.populations]
        return [entry["file"] for entry in entries if "file" in entry] + (self.table.files if self.table else [])

    @property
    def warnings(self) -> list[str]:
        if not (self.table and self.outside):
            return []
        times = [row.tc for row in self.table.rows]
        return [
            f"{len(self.outside):,} of the {len(times):,} rows of the injection table lie outside the searched time, "
            f"and are not injected. The table runs from GPS {min(times):.0f} to {max(times):.0f}."
        ]

    def share(self, job: Sequence[PlannedChunk]) -> Share:
        """The injections in a job's chunks."""
        chunks, count, responses, seconds = [], 0, 0, 0.0
        for chunk in job:
            rows = self._rows.get(chunk.start, [])
            dealt = [own[chunk.start] for own in self._shares]
            drawn = [Draw(sum(self._totals[:index]) + own.first, own.count) for index, own in enumerate(dealt)]
            packed = [row.packed() for row in rows]
            chunks.append(InjectedChunk(chunk.start, chunk.end, chunk.detectors, drawn[0], drawn[1:], packed))
            here = len(rows) + sum(own.count for own in drawn)
            count, responses = count + here, responses + here * len(chunk.detectors)
            seconds += sum(own.count * each for own, each in zip(drawn, self._seconds, strict=True))
            seconds += sum(waveform_seconds(row.source.approximant) for row in rows if isinstance(row.source, Binary))
        return Share(chunks, count, responses, seconds)

    @property
    def whole(self) -> InjectionSet:
        """What every inject task needs besides its share. The table's path has no bearing, since its rows are there."""
        files = [identity(path) for path in self.files]
        return InjectionSet(replace(self.section, table=None), self.drawn, files)
