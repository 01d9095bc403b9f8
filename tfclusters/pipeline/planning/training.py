"""Whether a run adapts the ranking to its own noise, and which chunks get training injections."""

import math
from collections.abc import Sequence

from tfclusters.config.sections import Config
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.chunks import shares
from tfclusters.products.plan import PlannedChunk

_KEY = "training.populations"
_TRAINED = "short"
_LONG_RUN = 6 * 3600  # s
_EACH_HOUR, _FEWEST, _MOST = 100, 1500, 20_000
_SMALLEST_SHARE = 200  # for which loading a chunk pays
_FEWEST_CHUNKS = 8


class PlannedTraining:
    """`counts` gives the training injections of each chunk that has any, by its GPS start."""

    def __init__(self, config: Config, chunks: Sequence[PlannedChunk]) -> None:
        self.section = section = config.training
        self.tuned_for = self._check_populations()
        self.counts: dict[int, int] = {}
        seconds = sum(chunk.seconds for chunk in chunks)
        asked = [key for key in ("adapt", "injections", "populations") if getattr(section, key)]
        coherent = config.network.ranking == "coherent"
        if not coherent and config.searches != [_TRAINED]:
            raise InputError(
                f"`network.ranking: incoherent` is on another scale. Use it with `searches: [{_TRAINED}]`."
            )
        if asked and _TRAINED not in config.searches:
            raise InputError(
                f"`training.{asked[0]}` is set, but only the {_TRAINED} search is trained. Add it to `searches`."
            )
        if asked and (section.adapt is False or not coherent):
            other = "`training.adapt` is false" if coherent else "`network.ranking` is incoherent"
            raise InputError(f"`training.{asked[0]}` is set, but nothing is trained while {other}. Remove one of them.")
        if asked and len(chunks) < 2:
            raise InputError(
                f"`training.{asked[0]}` needs two or more chunks, since none is ranked by what it taught, and this run "
                f"of {seconds} s has one. Lower `network.chunk`, or search a longer time."
            )
        if asked or (coherent and _TRAINED in config.searches and section.adapt is None and seconds >= _LONG_RUN):
            total = section.injections or min(max(round(_EACH_HOUR * seconds / 3600), _FEWEST), _MOST)
            self.counts = self._deal(chunks, total)

    @staticmethod
    def _deal(chunks: Sequence[PlannedChunk], total: int) -> dict[int, int]:
        wanted = max(total // _SMALLEST_SHARE, _FEWEST_CHUNKS)
        usual = sum(chunk.seconds for chunk in chunks) / len(chunks)
        # An odd stride visits every fold. Short chunks hold few injections, so more of them are taken.
        stride = max(math.floor(len(chunks) / wanted * min(usual / 1024, 1)) - 1, 0) | 1
        return {start: draw.count for start, draw in shares(chunks[::stride], total).items() if draw.count}

    def _check_populations(self) -> list[str]:
        if not self.section.populations:
            return []
        from tfclusters.simulation.populations import checked, populations

        return [each.name for each in checked(populations(self.section.populations, _KEY), _KEY)]

    @property
    def files(self) -> list[str]:
        """The user's waveform files."""
        return [entry["file"] for entry in self.section.populations if "file" in entry]
