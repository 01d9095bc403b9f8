"""Snakemake's log events, passed to the `tfclusters run` that started it as lines among its messages."""

import json
import logging
import sys
from typing import NamedTuple, Self

_MARK = "tfclusters-event "


class JobEvent(NamedTuple):
    """The `kind` is Snakemake's name for it. `jobs` counts those that it concerns, by rule."""

    kind: str
    jobs: dict[str, int]

    def line(self) -> str:
        """As it travels."""
        return f"{_MARK}{json.dumps(self)}\n"

    @classmethod
    def of(cls, line: str) -> Self | None:
        """Undo `line`. Any other message gives None."""
        return cls(*json.loads(line.removeprefix(_MARK))) if line.startswith(_MARK) else None


class Relay(logging.Handler):
    """A handler for Snakemake's logger."""

    def __init__(self) -> None:
        super().__init__()
        self._rules: dict[int, str] = {}

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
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
        sys.stderr.write(JobEvent(kind, jobs).line())
