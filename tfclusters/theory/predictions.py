"""The rates that the report sets beside the measured ones."""

from tfclusters.clustering.settings import SearchSettings
from tfclusters.theory.checks import OutOfRangeError
from tfclusters.theory.merging import independent_pixels, map_rate


def predicted(settings: SearchSettings, sample_rate: float) -> dict[float, float | None]:
    """Return the rate in Hz of one map at each resolution, or None where the theory does not apply."""

    def at(resolution: float) -> float | None:
        try:
            return map_rate(settings, resolution, sample_rate) if independent_pixels(settings) else None
        except OutOfRangeError:
            return None

    return {resolution: at(resolution) for resolution in settings.resolutions}
