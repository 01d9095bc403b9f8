"""One module for each rule. Its `run` takes the rule's task: it reads, calls the science, and writes."""

from importlib import import_module
from typing import get_type_hints

from tfclusters.data.records import build
from tfclusters.data.store import read_json
from tfclusters.data.tables import choices
from tfclusters.errors import InputError


def perform(path: str) -> None:
    """Run the task in this file."""
    content = read_json(path)
    step = import_module(f"{__name__}.{content['rule']}")
    kind = get_type_hints(step.run)["task"]
    if content.get("code") != kind.code_now():
        raise InputError(f"tfclusters has changed since {path} was planned. Start the run again.")
    task = build(kind, content)
    choices.declare(task.columns)
    step.run(task)
