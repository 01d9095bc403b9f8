"""The config's injections, checked and dealt to chunks."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tfclusters.config.loading import INJECTIONS_OF_A_TARGET
from tfclusters.config.sections import Config
from tfclusters.data.models.injection_rows import Binary, Row, ScaledFile
from tfclusters.errors import InputError, note
from tfclusters.intervals import Intervals
from tfclusters.pipeline.planning.chunks import shares
from tfclusters.pipeline.rules.inject import Draw, InjectedChunk, InjectionSet
from tfclusters.products.plan import PlannedChunk, PlannedWaveform
from tfclusters.statistics.rows import MOSTLY_IN_BAND

if TYPE_CHECKING:
    from tfclusters.data.models.injection_tables import InjectionTable
    from tfclusters.simulation.families import Family

MOST_DRAWN = 1_000_000


def with_count_that_fits(config: Config, targets: int) -> Config:
    """A whole catalogue cannot give each target the usual number of injections."""
    section = config.injections
    room = (MOST_DRAWN - sum(entry["count"] for entry in section.populations)) // max(targets, 1)
    if not (targets and section.count == INJECTIONS_OF_A_TARGET and 0 < room < section.count):
        return config
    note(f"`injections.count` is lowered to {room:,} for each of {targets:,} targets, to stay within {MOST_DRAWN:,}.")
    return replace(config, injections=replace(section, count=room))


@dataclass(frozen=True)
class Share:
    """One job's injections. Each of its `chunks` says which it holds, and `seconds` is what their waveforms cost."""

    chunks: list[InjectedChunk]
    count: int
    responses: int  # an injection at one detector
    seconds: float


class PlannedInjections:
    """Injections are numbered in the order `waveforms`, `populations`, `table`.

    The `band` is what two sites search, in Hz.

    With `targets`, each of those gets the `waveforms` instead, and numbers them for itself.
    """

    def __init__(self, config: Config, chunks: Sequence[PlannedChunk], band: Intervals, targets: int = 0) -> None:
        self.section = section = config.injections
        self.band, self.waveforms = band, list[PlannedWaveform]()
        self._totals = [0 if targets else section.count, *(entry["count"] for entry in section.populations)]
        self._of_targets = targets * section.count
        if (total := self.drawn + self._of_targets) > MOST_DRAWN:
            each = f", which is for each of {targets:,} targets," if targets else ""
            raise InputError(
                f"`injections` asks for {total:,} in all, over the limit of {MOST_DRAWN:,}. "
                f"Lower `injections.count`{each} or a population's `count`."
            )
        for name, errors in section.errors.items():
            if name not in config.detectors:
                raise InputError(f"`injections.errors.{name}` is not one of the `detectors`. Correct it, or remove it.")
            if errors.negative:
                raise InputError(
                    f"`injections.errors.{name}.{errors.negative[0]}` has a standard deviation below zero. "
                    "For a fixed error, write [error, 0]."
                )
        self._seconds = self._check_drawn()
        self._of_files: dict[str, float] = {}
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
        return self.drawn + self._of_targets + (len(self.table.rows) if self.table else 0)

    def _note(self, family: "Family") -> float:
        """Check a waveform and list it. Returns what its length adds to an injection's cost."""
        from tfclusters.simulation.candles import candle

        measured = candle(family, self.band)
        self.waveforms.append(PlannedWaveform(family.name, family.seconds, measured.frequency, measured.in_band))
        return _length_seconds(family.seconds) if family.kind != "merger" else 0

    def _check_drawn(self) -> list[float]:
        """Check what is to be drawn. Returns the mean cost of the `waveforms`, and that of each population's."""
        if not self.drawn + self._of_targets:
            return [0.0] * len(self._totals)
        from tfclusters.simulation.injections import listed_families
        from tfclusters.simulation.populations import Mergers, checked, populations

        listed = listed_families(self.section.entries, self.section.hrss) if self.section.count else []
        drawn = checked(populations(self.section.populations), "injections.populations")
        return [
            sum(map(self._note, listed)) / max(len(listed), 1),
            *(
                _merger_seconds(each.approximant) if isinstance(each, Mergers) else self._note(each.family)
                for each in (population.sources for population in drawn)
            ),
        ]

    def _read_table(self) -> "InjectionTable | None":
        if not self.section.table:
            return None
        from tfclusters.data.models.injection_tables import read_injection_table
        from tfclusters.simulation import tabled

        table = read_injection_table(self.section.table, self.section.defaults)
        tabled.check(table, self.section.highpass)
        self._of_files = {path: self._note(tabled.family_of(path, self.section.highpass)) for path in table.files}
        return table

    @property
    def files(self) -> list[str]:
        """The user's waveform files."""
        entries = [*(self.section.entries if self.section.count else ()), *self.section.populations]
        return [entry["file"] for entry in entries if "file" in entry] + (self.table.files if self.table else [])

    @property
    def warnings(self) -> list[str]:
        found = [
            f"{100 * (1 - each.in_band):.1f} % of the energy of {each.name} lies outside the searched band. "
            "Its hrss counts that too. Widen `search.band`, raise `conditioning.sample_rate`, "
            "or for a file set `highpass`."
            for each in self.waveforms
            if each.in_band < MOSTLY_IN_BAND
        ]
        if not (self.table and self.outside):
            return found
        times = [row.tc for row in self.table.rows]
        return [
            *found,
            f"{len(self.outside):,} of the {len(times):,} rows of the injection table lie outside the searched time, "
            f"and are not injected. The table runs from GPS {min(times):.0f} to {max(times):.0f}.",
        ]

    def share(self, job: Sequence[PlannedChunk]) -> Share:
        """The injections in a job's chunks."""
        chunks, count, responses, seconds = [], 0, 0, 0.0
        for chunk in job:
            rows = self._rows.get(chunk.start, [])
            dealt = [own[chunk.start] for own in self._shares]
            drawn = [Draw(sum(self._totals[:index]) + own.first, own.count) for index, own in enumerate(dealt)]
            span, packed = (chunk.start, chunk.end), [row.packed() for row in rows]
            chunks.append(InjectedChunk(*span, chunk.detectors, str(chunk.start), span, drawn[0], drawn[1:], packed))
            here = len(rows) + sum(own.count for own in drawn)
            count, responses = count + here, responses + here * len(chunk.detectors)
            seconds += sum(own.count * each for own, each in zip(drawn, self._seconds, strict=True))
            seconds += sum(_merger_seconds(row.source.approximant) for row in rows if isinstance(row.source, Binary))
            seconds += sum(self._of_files[row.source.file] for row in rows if isinstance(row.source, ScaledFile))
        return Share(chunks, count, responses, seconds)

    def of_targets(self, chunks: list[InjectedChunk]) -> Share:
        """The injections in targets' chunks, to which they have been dealt."""
        count = sum(each.waveforms.count for each in chunks)
        responses = sum(each.waveforms.count * len(each.detectors) for each in chunks)
        return Share(chunks, count, responses, count * self._seconds[0])

    @property
    def whole(self) -> InjectionSet:
        """What every inject task needs besides its share. The table's path has no bearing, since its rows are there."""
        return InjectionSet(replace(self.section, table=None, defaults={}), self.drawn, self.files)


def _merger_seconds(approximant: str) -> float:
    """Roughly what a merger's waveform costs. The effective-one-body models integrate each orbit."""
    return 3.0 if "EOB" in approximant.upper() and "ROM" not in approximant.upper() else 0.035


def _length_seconds(seconds: float) -> float:
    """Roughly what its length adds to an injection's cost. A long one has its blocks conditioned again."""
    return 0.15 + 0.003 * seconds if seconds > 4 else 0.0
