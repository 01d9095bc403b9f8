"""The files that hold coincidences, and the one that holds a run's ranking."""

import json
from typing import TYPE_CHECKING

import numpy as np

from tfclusters.network.coincidences import Coincidences
from tfclusters.ranking.census import Census
from tfclusters.ranking.ranker import Ranker
from tfclusters.ranking.trees import Trees

if TYPE_CHECKING:
    import h5py

_CENSUSES = "censuses", "loud_censuses"


def write_coincidences(group: "h5py.Group", found: Coincidences) -> None:
    """Store coincidences with their singles."""
    group["rows"], group["singles"] = found.rows, found.singles
    group.attrs["detectors"] = " ".join(found.detectors)


def read_coincidences(group: "h5py.Group") -> Coincidences:
    """Read what `write_coincidences` stored."""
    return Coincidences(group.attrs["detectors"].split(), group["rows"][:], group["singles"][:])


def write_ranker(group: "h5py.Group", ranker: Ranker) -> None:
    """Store all that a run adds to the shipped ranking."""
    for kind in _CENSUSES:
        for name, census in getattr(ranker, kind).items():
            group[f"{kind}/{name}/notable"], group[f"{kind}/{name}/live"] = census.notable, census.live
    group.attrs["coherent"] = ranker.coherent
    group["folds"] = np.array(list(ranker.folds.items()), dtype=np.int64).reshape(-1, 2)
    group["adapted"] = json.dumps([[fold, trees.text] for fold, trees in ranker.adapted.items()])


def read_ranker(group: "h5py.Group") -> Ranker:
    """Read what `write_ranker` stored."""
    events, loud = (
        {name: Census.of(own["notable"][:], own["live"][:]) for name, own in group[kind].items()} for kind in _CENSUSES
    )
    return Ranker(
        events,
        loud,
        bool(group.attrs["coherent"]),
        dict(group["folds"][:].tolist()),
        {fold: Trees(text) for fold, text in json.loads(group["adapted"][()])},
    )
