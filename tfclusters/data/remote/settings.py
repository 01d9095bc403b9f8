"""How strain is fetched."""

from dataclasses import dataclass
from typing import Literal

from tfclusters.declaring import setting


@dataclass(frozen=True)
class FetchSettings:
    """The `gwosc` section."""

    host: str = setting("The GWOSC server.", "https://gwosc.org", pattern="^https?://")
    cache: str = setting(
        "The folder that keeps fetched strain and timelines. Runs may share it.",
        "gwosc_cache",
        min_length=1,
    )
    sample_rate: Literal[4096, 16_384] = setting("Which of GWOSC's releases to fetch, in Hz.", 4096)
    event_window: int = setting(
        "Seconds searched either side of `event`, where `start` or `end` is not given.", 1024, ge=1, le=1_000_000
    )
    downloads: int = setting("Files fetched at the same time.", 3, ge=1, le=8)
    attempts: int = setting("Tries for each request before the run stops.", 6, ge=1, le=20)
    retry_wait: float = setting(
        "Seconds before the second try. The wait doubles with each further one, up to 5 minutes.", 2, ge=0, le=300
    )
    timeout: float = setting("Seconds of silence from the server after which a try is given up.", 30, gt=0, le=3600)
    datafind: str | None = setting(
        "For strain given as a channel name, the only GWDataFind server to ask. By default gwpy tries every source it "
        "knows.",
        None,
    )
    frametypes: dict[str, str] = setting(
        "For strain given as a channel name, each detector's frame type, as in `{H1: H1_HOFT_C00}`. By default gwpy "
        "looks for it.",
        {},
    )
