"""Snakemake's executor for Slurm, which also says why jobs wait."""

import subprocess
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from typing import Any

from snakemake_executor_plugin_slurm import Executor

from tfclusters.pipeline.cluster.executors import Watched
from tfclusters.pipeline.events import JobEvent

_PATIENCE = 30  # s


class SlurmExecutor(Watched, Executor):
    """The plugin gives all of a run's jobs one name."""

    def removal(self) -> Sequence[str]:
        return ["scancel", "--quiet", "--name", self.run_uuid]

    def _tell_of_queue(self) -> None:
        command = ["squeue", "--noheader", "--name", self.run_uuid, "--states", "pending,running", "--format", "%T %r"]
        try:
            listed = subprocess.run(command, capture_output=True, text=True, check=True, timeout=_PATIENCE).stdout
        except (OSError, subprocess.SubprocessError):
            return  # the plugin reports a scheduler that does not answer
        rows = [line.partition(" ")[::2] for line in listed.splitlines()]
        states = Counter(
            "running" if state == "RUNNING" else "held" if "held" in why.lower() else "idle" for state, why in rows
        )
        reasons = sorted({why for state, why in rows if state != "RUNNING"} - {"None"})
        self.tell(JobEvent("queue", dict(states), f"Slurm's reason is {', '.join(reasons)}" if reasons else ""))

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        if active_jobs:
            self._tell_of_queue()
        async for job in super().check_active_jobs(active_jobs):
            yield job
