"""What every task has. The Snakefile imports this, so it imports nothing heavy."""

from dataclasses import dataclass, field
from typing import ClassVar

from tfclusters.data.store import Stored
from tfclusters.fingerprint import source_digest


@dataclass(frozen=True, kw_only=True)
class Task(Stored):
    """All that one job needs to know. Paths are absolute. The planner fills in the fields of this class.

    Attributes
    ----------
    code, libraries
        Fingerprints of what is to run it.
    output
        The main output.
    columns
        What the config's `columns` says of the tables that jobs read.
    """

    rule: ClassVar[str]
    #: Whether the rule's result depends on the code that presents results.
    presents: ClassVar[bool] = False
    #: Fields that have no bearing on the result, and so none on the task's name.
    unhashed: ClassVar[tuple[str, ...]] = ()

    code: str = ""
    libraries: str = ""
    output: str = ""
    columns: dict[str, dict[str, str | None]] = field(default_factory=dict)

    def heading(self) -> dict[str, object]:
        return {"rule": self.rule}

    @classmethod
    def code_now(cls) -> str:
        """The fingerprint of the code that would run it here."""
        return source_digest(cls.presents)


@dataclass(frozen=True, kw_only=True)
class PaperTask(Task):
    """An `experiment` on so many `seconds` of white noise; or else the page, from the experiments' files in `noise`."""

    rule = "paper"
    presents = True

    size: str
    seconds: int
    experiment: str | None = None
    noise: dict[str, str] | None = None
    numbers: str = ""
