"""How strain is fetched."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FetchSettings:
    """The `gwosc` section, which its schema describes. Times are in seconds, and the rate in Hz."""

    host: str
    cache: str
    sample_rate: int
    event_window: int
    downloads: int
    attempts: int
    retry_wait: float
    timeout: float
    datafind: str | None
    frametypes: dict[str, str]
