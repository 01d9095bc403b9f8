"""The checks of one detector's strain, as its blocks are searched."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tfclusters.checks import level
from tfclusters.contracts.tasks import SiteData
from tfclusters.site.pipeline import BlockResult
from tfclusters.workfiles import site_files

if TYPE_CHECKING:
    import h5py

_ENOUGH_BLOCKS = 4  # so that one bad stretch does not stop a run


def is_whitened(site: SiteData, inverse_asd: NDArray[np.float64]) -> bool:
    """Whether the strain of a site was whitened before it came here."""
    if site.units is None:
        return level.looks_whitened(inverse_asd)
    return site.units == "whitened"


def write_block(site: SiteData, group: "h5py.Group", result: BlockResult) -> None:
    """Store a block. If its data came whitened, the network is given a stand-in for its spectrum."""
    [measured] = result.recording.inverse_asd
    if is_whitened(site, measured):
        group["whitened_inverse_asd"] = measured
        result = replace(result, recording=replace(result.recording, inverse_asd=level.stand_in(measured)[None]))
    site_files.write_block(group, result)


def spectrum_of(group: "h5py.Group") -> tuple[NDArray[np.float64], bool]:
    """A stored block's own inverse ASD, and whether its data came whitened."""
    if "whitened_inverse_asd" in group:
        return group["whitened_inverse_asd"][:], True
    return group["inverse_asd"][0], False


class LevelWatch:
    """Stops a job of so many `blocks` as soon as it is plain that its data is not strain."""

    def __init__(self, site: SiteData, blocks: int) -> None:
        self._detector, self._watching, self._left = site.detector, site.units is None, blocks
        self._levels: list[float] = []

    def see(self, group: "h5py.Group") -> None:
        """Add the next block."""
        self._left -= 1
        inverse_asd, whitened = spectrum_of(group)
        if self._watching and not whitened and (asd := level.level(inverse_asd)):
            self._levels.append(asd)
        if len(self._levels) >= _ENOUGH_BLOCKS or not self._left:
            level.refuse_impossible(self._detector, self._levels, site_files.block_span(group)[1])
