"""The `paper` section. The Snakefile imports this, so it imports nothing heavy."""

from dataclasses import dataclass
from typing import Literal

from tfclusters.declaring import setting


@dataclass(frozen=True)
class PaperSection:
    """How the results of Sylvestre (2002) are recomputed."""

    size: Literal["quick", "full"] = setting(
        "`full` simulates about as much noise as the paper did; `quick` is a thirtieth of that, with larger errors.",
        "full",
    )
    output: str = setting(
        "Folder of `paper.html` and `paper.json`.", "results/paper", min_length=1, pattern="^[^{}<>]+$"
    )
