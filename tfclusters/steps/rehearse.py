"""The rehearse rule: training injections in the run's own noise. They never count towards its efficiency."""

from tfclusters.contracts.tasks import RehearseTask
from tfclusters.data.store import write_hdf5
from tfclusters.ranking.rehearsal import rehearse
from tfclusters.simulation.populations import populations
from tfclusters.site.events import EventFinder
from tfclusters.workfiles.chunks import stored_chunks
from tfclusters.workfiles.network_files import write_coincidences


def run(task: RehearseTask) -> None:
    """Write, for each chunk, the coincidences that its training injections make."""
    finders = {name: EventFinder(own, task.sample_rate) for name, own in task.searches.items()}
    tuned_for = populations(task.populations, "training.populations")
    with stored_chunks(task.data) as chunks, write_hdf5(task.output) as file:
        for stored, count in zip(chunks, task.counts, strict=True):
            found = rehearse(stored.load(), finders, count, task.seed, tuned_for)
            write_coincidences(file.create_group(str(stored.start)), found)
