"""`results.h5`: all that the figures are drawn from and that a combination needs, so that `work` may be deleted."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.products.significance import Followups
from tfclusters.reconstruction.stored import Fits, read_fits, write_fits
from tfclusters.report.injected import InjectedSources
from tfclusters.report.results import Results

ARCHIVE = "results.h5"

_RECORDS = {"results": Results, "injections": InjectedSources, "followups": Followups}


@dataclass(frozen=True)
class Archive:
    """A run's results, what it injected, and the views and fits of its first candidates."""

    results: Results
    injections: InjectedSources
    followups: Followups = field(default_factory=lambda: Followups([], [], []))
    fits: Fits = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        """Records are stored as compressed JSON."""
        with write_hdf5(folder / ARCHIVE) as file:
            for name in _RECORDS:
                text = np.frombuffer(dumps(getattr(self, name)).encode(), np.uint8)
                file.create_dataset(name, data=text, compression="gzip", compression_opts=1)
            write_fits(file.create_group("fits"), self.fits)

    @classmethod
    def load(cls, folder: Path) -> "Archive":
        with read_hdf5(folder / ARCHIVE) as file:
            records: dict[str, Any] = {name: loads(kind, file[name][:].tobytes()) for name, kind in _RECORDS.items()}
            return cls(**records, fits=read_fits(file["fits"]))
