"""The rehearse rule: training injections in the run's own noise. They never count towards its efficiency."""

from collections.abc import Mapping
from typing import Any

from tfclusters.data.store import write_hdf5
from tfclusters.ranking.rehearsal import rehearse
from tfclusters.simulation.populations import populations
from tfclusters.site.events import EventFinder
from tfclusters.workfiles.chunks import stored_chunks
from tfclusters.workfiles.network_files import write_coincidences
from tfclusters.workfiles.site_files import search_settings


def run(task: Mapping[str, Any]) -> None:
    """Write, for each chunk, the coincidences that its training injections make."""
    finders = {name: EventFinder(search_settings(own), task["sample_rate"]) for name, own in task["searches"].items()}
    tuned_for = populations(task["populations"], "training.populations")
    with stored_chunks(task) as chunks, write_hdf5(task["output"]) as file:
        for stored, planned in zip(chunks, task["chunks"], strict=True):
            found = rehearse(stored.load(), finders, planned["count"], task["seed"], tuned_for)
            write_coincidences(file.create_group(str(stored.start)), found)
