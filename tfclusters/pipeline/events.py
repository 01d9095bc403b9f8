"""Snakemake's log events, passed to the `tfclusters run` that started it as lines among its messages."""

import json
import logging
import sys
from contextlib import suppress
from typing import NamedTuple, Self

_MARK = "tfclusters-event "


class JobEvent(NamedTuple):
    """The `kind` is Snakemake's name for it, and `jobs` counts those that it concerns, by rule.

    An executor adds three kinds: the `queue`, with its jobs by state and `why` they wait; `trouble`; and `news`.
    """

    kind: str
    jobs: dict[str, int]
    why: str = ""

    def text(self) -> str:
        """One of the executor's, in words."""
        if self.kind != "queue":
            return self.why
        counts = ", ".join(f"{self.jobs.get(state, 0):,} {state}" for state in ("idle", "running", "held"))
        return f"in the queue: {counts}{f' ({self.why})' if self.why else ''}"

    def line(self) -> str:
        """As it travels."""
        return f"{_MARK}{json.dumps(self)}\n"

    @classmethod
    def of(cls, line: str) -> Self | None:
        """Undo `line`. Any other message gives None."""
        return cls(*json.loads(line.removeprefix(_MARK))) if line.startswith(_MARK) else None


def _send(event: JobEvent) -> None:
    with suppress(OSError):  # the reader has gone, and Snakemake is being stopped
        sys.stderr.write(event.line())


class Relay(logging.Handler):
    """A handler for Snakemake's logger."""

    def __init__(self) -> None:
        super().__init__()
        self._rules: dict[int, str] = {}

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        if event := fields.get("tfclusters"):
            _send(event)
            return
        match kind := str(getattr(fields.get("event"), "value", "")):
            case "job_info":
                self._rules[fields["jobid"]] = fields["rule_name"]
                return
            case "run_info":
                jobs = fields["stats"]
            case "job_started":
                jobs = {}
            case "job_finished" | "job_error":
                jobs = {fields.get("rule_name") or self._rules.get(fields["job_id"], ""): 1}
            case _:
                return
        _send(JobEvent(kind, jobs))
