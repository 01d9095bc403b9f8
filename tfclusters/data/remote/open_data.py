"""Questions to GWOSC, through its own client. Answers are kept on disk, so that a plan can be made again offline."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from hashlib import sha256
from typing import Any
from urllib.parse import quote, urlsplit

import requests
from gwosc import datasets, locate, timeline
from gwosc.api import v2

from tfclusters import intervals
from tfclusters.data.paths import TimedFile, absolute, span_in_name
from tfclusters.data.remote.retry import is_passing, with_retries
from tfclusters.data.remote.settings import FetchSettings
from tfclusters.data.store import read_json, versioned_json, write_text
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals

_PAGE_SIZE = 500


class _Session(requests.Session):
    """Takes retries away from the client, which would make ten at a fixed pace for each one of ours."""

    def __init__(self, timeout: float) -> None:
        super().__init__()
        self.timeout = timeout

    def request(self, *arguments: Any, **options: Any) -> requests.Response:
        options["timeout"] = self.timeout
        try:
            response = super().request(*arguments, **options)
        except requests.Timeout:
            raise requests.RequestException(f"no answer in {self.timeout:g} s") from None
        if is_passing(response.status_code):
            response.raise_for_status()
        return response


def _is_absent(error: requests.HTTPError) -> bool:
    # A later page that is not found is a fault, and must not pass for an empty answer.
    return error.response is not None and error.response.status_code == 404 and "page=" not in error.response.url


class OpenData:
    """GWOSC's archive, under the settings of the config's `gwosc` section. Times are whole GPS seconds."""

    def __init__(self, settings: FetchSettings, preview: bool = False) -> None:
        self.settings, self._preview = settings, preview
        self.host = settings.host.rstrip("/")

    def _query(self, question: str, query: Callable[..., Any]) -> Any:
        try:
            with _Session(self.settings.timeout) as session:
                what = f"{question} from {self.host}"
                return with_retries(lambda: query(host=self.host, session=session), what, self.settings, self._preview)
        except requests.HTTPError as error:
            if _is_absent(error):
                return None
            raise InputError(f"{self.host} refused to give {question} ({error}). Check gwosc.host.") from None
        except (KeyError, TypeError) as error:
            raise InputError(f"{self.host} gave an odd answer for {question} ({error!r}). Check gwosc.host.") from None

    def _ask(self, question: str, query: Callable[..., Any], *, final: bool = True) -> Any:
        """The answer to `query(host=..., session=...)`, or None if GWOSC knows no such thing.

        Unless it is `final`, that None is not kept, since a later release may change it.
        """
        name = sha256(f"{self.host} {question}".encode()).hexdigest()[:24]
        kept = absolute(self.settings.cache) / "answers" / f"{name}.json"
        with suppress(InputError):
            return read_json(kept)["answer"]
        answer = self._query(question, query)
        if final or answer is not None:
            with suppress(OSError):
                write_text(kept, versioned_json({"question": question, "answer": answer}))
        return answer

    def _runs(self, start: int, end: int, server: Mapping[str, Any]) -> list[dict[str, Any]]:
        try:
            return [run for run in v2.fetch_runs(**server) if run["gps_start"] < end and run["gps_end"] > start]
        except requests.HTTPError as error:
            if _is_absent(error):
                raise InputError(f"{self.host} is not a GWOSC server: it lists no runs. Check gwosc.host.") from None
            raise

    def event_time(self, event: str) -> float:
        """The GPS time of an event in its latest version, or in the one named, as in `GW150914-v3`."""
        name = quote(event.strip(), safe="")
        time = self._ask(f"the time of {name}", lambda **server: datasets.event_gps(name, **server), final=False)
        if time is None:
            raise InputError(f"event: GWOSC knows no {event!r}. Write it as at {self.host}/eventapi, as in GW150914.")
        return float(time)

    def timeline(self, flag: str, start: int, end: int) -> Intervals:
        """When a flag such as `H1_DATA` is on."""
        query = partial(timeline.get_segments, flag, start, end, pagesize=_PAGE_SIZE)
        return intervals.intersect(self._ask(f"the timeline {flag} for {start}-{end}", query) or [], [start, end])

    def publishes(self, flag: str, start: int, end: int) -> bool:
        """Whether a flag is ever on in the runs that touch a span. If not, its absence says nothing of the data."""

        def query(**server: Any) -> bool:
            runs = self._runs(start, end, server)
            return any(any(v2.fetch_segments(flag, run["gps_start"], run["gps_end"], **server)) for run in runs)

        return bool(self._ask(f"the runs with {flag} for {start}-{end}", query))

    def _files(self, detector: str, urls: list[str]) -> list[TimedFile]:
        files = []
        for url in urls:
            name = urlsplit(url).path.rpartition("/")[2]
            span = span_in_name(name)
            if span is None or not re.fullmatch(r"\w[\w.-]*", name):
                raise InputError(f"{self.host} lists {url}, which is not named as a strain file. Check gwosc.host.")
            path = absolute(self.settings.cache) / detector / name
            files.append(TimedFile(str(path), *span, url=url))
        return files

    def run_files(self, detector: str, start: int, end: int) -> list[TimedFile]:
        """The bulk release's files. One release serves each time."""
        rate = self.settings.sample_rate

        def query(**server: Any) -> list[str] | None:
            runs = [run["name"] for run in self._runs(start, end, server) if detector in run["detectors"]]
            options = {"sample_rate": rate, "pagesize": _PAGE_SIZE, **server}
            return [url for run in runs for url in locate.get_run_urls(run, detector, start, end, **options)] or None

        urls = self._ask(f"the list of {detector} files at {rate} Hz for {start}-{end}", query, final=False)
        chosen: list[TimedFile] = []
        for file in sorted(self._files(detector, urls or []), key=lambda file: (file.start, -_version(file))):
            if file.start < end and file.end > start and (not chosen or file.start >= chosen[-1].end):
                chosen.append(file)
        return chosen

    def event_files(self, event: str, detector: str) -> list[TimedFile]:
        """The longest file that was released with an event, in its latest version that has any."""
        name, rate = quote(event.strip(), safe=""), self.settings.sample_rate

        def listed(version: str, server: Mapping[str, Any]) -> list[str]:
            try:
                rows = v2.fetch_event_strain_data(version, detector, sample_rate=rate, **server)
                return [row["download_url"] for row in rows]
            except requests.HTTPError as error:
                if not _is_absent(error):
                    raise
                return []

        def query(**server: Any) -> list[str]:
            if urls := listed(name, server):
                return urls
            latest, stem = v2.fetch_event_version(name, **server).get("version", 1), re.sub(r"-v\d+$", "", name)
            earlier = (listed(f"{stem}-v{version}", server) for version in range(latest - 1, 0, -1))
            return next(filter(None, earlier), [])

        urls = self._ask(f"the list of {detector} files at {rate} Hz for any version of {name}", query)
        return sorted(self._files(detector, urls or []), key=lambda file: file.start - file.end)[:1]


def _version(file: TimedFile) -> int:
    match = re.search(r"_[RV](\d+)-\d+-\d+\.\w+$", file.path)
    return int(match[1]) if match else 0
