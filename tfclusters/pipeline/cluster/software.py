"""Where nodes that share no disk get tfclusters."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import tfclusters
from tfclusters.data.paths import absolute, is_address
from tfclusters.errors import InputError
from tfclusters.pipeline.cluster import pack
from tfclusters.pipeline.cluster.transfer import Visible

_IN_IMAGE = f"/opt/{pack.PYTHON}"  # as envs/apptainer.def has it


class Software(NamedTuple):
    """The `python` that a job runs, once it has unpacked any `pack`, or started in any `image`."""

    python: str
    pack: str | None = None
    image: str | None = None


def choose(setting: str | None, visible: Visible, tell: Callable[[str], None]) -> Software:
    """From `jobs.software`. Without it, this install: where it is if nodes see that, or else packed."""
    if not setting:
        if all(visible.place_of(path) for path in (sys.executable, sys.base_prefix + "/", tfclusters.__file__)):
            return Software(sys.executable)
        if not (path := pack.usual_place()).exists():
            tell("Packing this install for the nodes. That is done once, and takes a minute or two.")
            pack.write(path)
        return Software(f"./{pack.PYTHON}", str(path))
    if setting.startswith(("docker://", "oras://")) or (is_address(setting) and setting.endswith(".sif")):
        return Software(_IN_IMAGE, image=setting)
    if is_address(setting):
        return Software(f"./{pack.PYTHON}", setting)
    place = absolute(setting)
    if place.is_file():
        return (
            Software(_IN_IMAGE, image=str(place))
            if place.suffix == ".sif"
            else Software(f"./{pack.PYTHON}", str(place))
        )
    if (place / _IN_IMAGE.lstrip("/")).is_file():  # an unpacked image, as CVMFS has them
        return Software(_IN_IMAGE, image=str(place))
    for python in place / pack.PYTHON, place / Path(pack.PYTHON).name:
        if python.is_file() and (seen := visible.place_of(str(python))):
            return Software(seen)
    remedy = (
        "Add its folder to `jobs.nodes_see`, if it holds an unpacked one."
        if os.path.isdir(place)
        else "Check the path."
    )
    raise InputError(f"`jobs.software`: {place} is no file from `tfclusters pack`, and no image. {remedy}")
