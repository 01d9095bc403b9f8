"""Close the box: remove the open results that earlier commands left in a blind run's folder."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from tfclusters.data.store import read_json
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.planner import Plan

_BLIND_PAGE = b'<meta name="blind" content="true">'
_PAGE_HEAD = 2000  # bytes
_OF_A_FIT = ("fit.json", "skymap.multiorder.fits", "skymap.png", "waveforms.h5", "waveforms.png")
_SHOWN = "candidate", "background", "injection"
_OF_A_JOB = re.compile(r"run-[0-9a-f]{12}\.(log|h5|json)")
_OF_CANDIDATES = ("candidate-*.multiorder.fits", "candidate-*-waveforms.h5")


def _has_blind_summary(folder: Path) -> bool:
    try:
        return read_json(folder / "summary.json").get("blind") is True
    except InputError:
        return False


def _has_blind_page(folder: Path) -> bool:
    try:
        with (folder / "report.html").open("rb") as page:
            return _BLIND_PAGE in page.read(_PAGE_HEAD)
    except OSError:
        return False


def _open_results(plan: Plan) -> Iterator[Path]:
    folder = plan.tasks.folder
    yield from (path for name in _OF_A_FIT for path in folder.glob(f"follow/*/{name}"))
    yield from (path for kind in _SHOWN for path in folder.glob(f"shown/{kind}-[0-9]*"))
    yield from (path for pattern in _OF_CANDIDATES for path in folder.glob(f"reconstructions/{pattern}"))
    for rule, is_blind in ("limits", _has_blind_summary(folder)), ("report", _has_blind_page(folder)):
        if not is_blind:
            yield from (Path(path) for task in plan.tasks.of(rule) for path in task.outputs)
            yield folder / "logs" / rule / "run.log"
    for rule in ("significance", "followup", "targets"):
        planned = {task.name for task in plan.tasks.of(rule)}
        paths = (*folder.glob(f"logs/{rule}/run-*.log"), *folder.glob(f"work/{rule}/run-*"))
        yield from (path for path in paths if _OF_A_JOB.fullmatch(path.name) and path.stem not in planned)


def close_box(plan: Plan) -> None:
    """Do so if the plan is blind, whichever of its jobs are then run."""
    if not plan.config.blind:
        return
    folder = plan.tasks.folder
    for path in list(_open_results(plan)):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    # The name of a fit's folder is a time that somebody thought worth a look.
    for path in (*folder.glob("follow/*"), folder / "follow"):
        if path.is_dir() and not path.is_symlink() and not any(path.iterdir()):
            path.rmdir()
