"""Search training injections in the run's own noise. They never count towards its efficiency."""

from dataclasses import dataclass

from tfclusters.clustering.settings import SearchSettings
from tfclusters.data.records import Section
from tfclusters.data.store import write_hdf5
from tfclusters.pipeline.network_data import NetworkTask
from tfclusters.pipeline.rules.coincide import write_found
from tfclusters.pipeline.task import Cost, Rule


@dataclass(frozen=True, kw_only=True)
class TrainTask(NetworkTask):
    """Writes, by search and chunk, the coincidences of so many `counts` of training injections."""

    rule = Rule("rehearse", ["work/rehearse/{job}.h5"], {"events": "detect", "vetoes": "vetoes"})
    costs = Cost(0.3, 1000, 0.05), Cost(0.0024, 0, 0.0002)  # an injection at one detector

    counts: list[int]
    seed: int
    sample_rate: int
    settings: dict[str, SearchSettings]
    populations: list[Section]
    waveform_files: list[str]

    def user_files(self) -> list[str]:
        return self.waveform_files


def run(task: TrainTask) -> None:
    """Add them to each chunk."""
    from tfclusters.pipeline.chunks import stored_chunks
    from tfclusters.site.events import EventFinder

    finders = {name: EventFinder(own, task.sample_rate) for name, own in task.settings.items()}
    with stored_chunks(task.data) as chunks, write_hdf5(task.output) as file:
        for stored, count in zip(chunks, task.counts, strict=True):
            for name, search in stored.load()[1].items():
                if found := search.training_injections(finders, count, task.seed, task.populations):
                    write_found(file.create_group(f"{name}/{stored.planned.start}"), found)
