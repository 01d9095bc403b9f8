"""Trying a request again, with growing waits, when the fault may pass."""

import logging
from collections.abc import Callable
from time import sleep
from typing import TypeVar

import requests
import tenacity

from tfclusters.data.paths import MissingFilesError
from tfclusters.data.remote.settings import FetchSettings

Result = TypeVar("Result")

_LONGEST_WAIT = 300  # seconds
_log = logging.getLogger(__name__)


class TransferError(Exception):
    """A transfer failed in a way that another try may mend."""


def is_passing(status: int) -> bool:
    """Whether an HTTP status may be different next time."""
    return status >= 500 or status in (408, 413, 429)


def _worth_retrying(error: BaseException) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return is_passing(error.response.status_code)
    return isinstance(error, TransferError | requests.RequestException)


def _asked_wait(error: BaseException | None) -> int:
    asked = getattr(getattr(error, "response", None), "headers", {}).get("Retry-After", "")
    return int(asked) if asked.isdigit() else 0


def with_retries(action: Callable[[], Result], what: str, settings: FetchSettings, preview: bool = False) -> Result:
    """Run `action` up to `attempts` times, waiting `retry_wait` s, then twice that, or as long as the server asks.

    A `preview` can do without the answer, and so gives up at once when there is no connection.
    """

    def wait(state: tenacity.RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        seconds = min(max(settings.retry_wait * 2 ** (state.attempt_number - 1), _asked_wait(error)), _LONGEST_WAIT)
        if not stop(state):
            _log.warning("Fetching %s failed (%s). Trying again in %g s.", what, error, seconds)
        return seconds

    def stop(state: tenacity.RetryCallState) -> bool:
        unreachable = state.outcome and isinstance(state.outcome.exception(), requests.ConnectionError)
        return state.attempt_number >= settings.attempts or bool(unreachable and preview)

    try:
        return tenacity.Retrying(sleep, stop=stop, wait=wait, retry=tenacity.retry_if_exception(_worth_retrying))(
            action
        )
    except tenacity.RetryError as failure:
        error = failure.last_attempt.exception()
        cause = "no connection" if isinstance(error, requests.ConnectionError) else error
        raise MissingFilesError(
            f"Could not fetch {what} ({cause}; tries: {failure.last_attempt.attempt_number}). Check the network "
            "and run the same command again: what was fetched is kept."
        ) from None
