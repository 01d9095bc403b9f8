"""A requested single-site rate in place of `p`."""

import functools

from tfclusters.clustering.settings import SearchSettings
from tfclusters.data.records import dumps, loads
from tfclusters.errors import InputError


@functools.cache
def _p_for(rate: float, settings: str, sample_rate: float) -> float:
    from tfclusters.theory.merging import p_for_merged_rate

    try:
        p = p_for_merged_rate(rate, loads(SearchSettings, settings), sample_rate)
    except InputError as error:
        raise InputError(f"search.rate is {rate:g} Hz. {error} You can also give search.p in its place.") from None
    return float(f"{p:.4g}")  # p is part of the tasks' names, which must not depend on a machine's last digits


def resolve(rate: float, settings: SearchSettings, sample_rate: float) -> float:
    """Return the `p` at which a detector's merged events come at `rate` Hz in Gaussian noise."""
    return _p_for(rate, dumps(settings), float(sample_rate))
