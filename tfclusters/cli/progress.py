"""Follow a run's jobs: show how far the run is, and keep what explains a failure."""

import shutil
import sys
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress

from tfclusters.cli.plan import spoken
from tfclusters.pipeline.events import JobEvent

_CAUSE = "tfclusters: "
_SECONDS_BETWEEN_LINES = 5
_REDRAW = "\r\x1b[K"


def _print(text: str) -> None:
    with suppress(OSError):  # the terminal has closed, and the jobs have yet to be stopped
        print(text, end="", file=sys.stderr, flush=True)


class Progress:
    """Takes in events, or Snakemake's messages a line at a time.

    Parameters
    ----------
    seconds
        The expected CPU time of one job of each rule, which weighs the estimate.
    verbose
        Pass every line on, in place of showing progress.
    """

    def __init__(self, seconds: Mapping[str, float], verbose: bool) -> None:
        self._seconds, self._verbose = seconds, verbose
        self._waiting: dict[str, int] = {}
        self._finished: list[str] = []
        self._began = self._shown = time.monotonic()
        self.started = self.interrupted = False
        self.causes: list[str] = []
        self.failed_rules: list[str] = []
        self.troubles: list[str] = []
        self._queue = JobEvent("queue", {})
        self._printed: object = None
        self._reason: str | None = None
        self.said: deque[str] = deque(maxlen=100_000)

    def read(self, line: str) -> None:
        """Take in one line."""
        if event := JobEvent.of(line):
            self.take(event)
            return
        if self._verbose:
            _print(line)
        self.said.append(line)
        if (text := line.strip()).startswith(_CAUSE):
            self.causes.append(text.removeprefix(_CAUSE))

    def take(self, event: JobEvent) -> None:
        """Take in one event."""
        if event.kind in ("queue", "trouble", "news"):
            self._hear(event)
        else:
            self._count(event.kind, {rule: count for rule, count in event.jobs.items() if rule in self._seconds})

    def _hear(self, event: JobEvent) -> None:
        """From a cluster's executor."""
        if event.kind == "queue":
            self._queue = event
        elif not self._verbose:
            _print(f"{_REDRAW if sys.stderr.isatty() else ''}{event.text()}\n")
        if event.kind == "trouble":
            self.troubles.append(event.text())
        # Off a terminal, not for every change of a busy queue.
        if (
            sys.stderr.isatty()
            or self._queue.why != self._reason
            or time.monotonic() - self._shown > _SECONDS_BETWEEN_LINES
        ):
            self._reason = self._queue.why if self._queue.jobs else self._reason  # its first state is always shown
            self._show()

    def _count(self, kind: str, jobs: dict[str, int]) -> None:
        if kind == "run_info" and not self.started:
            self._waiting = jobs
        elif kind == "job_started" and not self.started:
            self.started, self._began = True, time.monotonic()
            self._show()
        elif kind == "job_error":
            self.failed_rules += jobs
        elif kind == "job_finished":
            for rule in filter(self._waiting.get, jobs):
                self._waiting[rule] -= 1
                self._finished.append(rule)
                if sys.stderr.isatty() or time.monotonic() - self._shown > _SECONDS_BETWEEN_LINES:
                    self._show()

    def _status(self) -> str:
        waiting = sum(self._waiting.values())
        if not self._finished:
            return f"{waiting} {'job' if waiting == 1 else 'jobs'} to run"
        elapsed = time.monotonic() - self._began
        done = sum(self._seconds[rule] for rule in self._finished)
        left = sum(self._seconds[rule] * count for rule, count in self._waiting.items())
        estimate = f", about {spoken(max(elapsed * left / done, 1))} left" if waiting else ""
        return f"{len(self._finished)} of {len(self._finished) + waiting} jobs done in {spoken(elapsed)}{estimate}"

    def _show(self) -> None:
        self._shown = time.monotonic()
        if not self._verbose:
            text = self._status() + (f"; {self._queue.text()}" if self._queue.jobs else "")
            if sys.stderr.isatty() and len(text) < shutil.get_terminal_size().columns:
                _print(_REDRAW + text)
            elif (state := (len(self._finished), self._queue)) != self._printed:  # a wrapped line cannot be redrawn
                self._printed = state
                _print(f"{_REDRAW if sys.stderr.isatty() else ''}{text}\n")

    def close(self) -> None:
        """End the progress line."""
        if self.started and not self._verbose and sys.stderr.isatty():
            _print("\n")
