"""What tfclusters adds to Snakemake's executors for clusters: word of the queue, and that no job outlives its run."""

import signal
import subprocess
import threading
from collections.abc import Sequence
from typing import Any

from tfclusters.pipeline.events import JobEvent

# It waits for the end of its input, which comes however Snakemake ends, and then becomes the command.
_WATCHER = 'trap "" HUP INT TERM; read -r _; exec "$@"'


def extend_executors() -> None:
    """Put ours in the place of the installed ones, so that users' own profiles get them too."""
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    registry = ExecutorPluginRegistry()
    if registry.is_installed("htcondor"):
        from tfclusters.pipeline.cluster.htcondor import CondorExecutor

        plugin = registry.get_plugin("htcondor")
        plugin.executor = CondorExecutor
        # Or every job would begin with `pip install`, once any storage plugin is installed.
        plugin.common_settings.auto_deploy_default_storage_provider = False
    if registry.is_installed("slurm"):
        from tfclusters.pipeline.cluster.slurm import SlurmExecutor

        registry.get_plugin("slurm").executor = SlurmExecutor


class Watched:
    """For an executor, ahead of its plugin's class."""

    workflow: Any
    logger: Any
    _watcher: "subprocess.Popen[bytes] | None" = None
    _last_state: JobEvent | None = None

    def removal(self) -> Sequence[str]:
        """A command that takes all of this run's jobs out of the queue."""
        raise NotImplementedError

    def tell(self, event: JobEvent) -> None:
        """Log it, for a user of plain Snakemake and for the progress line."""
        if event != self._last_state:
            log = self.logger.warning if event.kind == "trouble" else self.logger.info
            log(event.text(), extra={"tfclusters": event})
        if event.kind == "queue":
            self._last_state = event

    def run_jobs(self, jobs: list[Any]) -> None:
        if not self._watcher and not self.workflow.remote_execution_settings.immediate_submit:
            command = ["sh", "-c", _WATCHER, "sh", *self.removal()]
            self._watcher = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
            # As at Ctrl-C. Snakemake would leave its jobs running at the one, and wait for them at the other.
            for number in (signal.SIGHUP, signal.SIGTERM):
                if threading.current_thread() is threading.main_thread() and signal.getsignal(number) != signal.SIG_IGN:
                    signal.signal(number, signal.default_int_handler)
        super().run_jobs(jobs)  # type: ignore[misc]

    def shutdown(self) -> None:
        super().shutdown()  # type: ignore[misc]
        if self._watcher and not self._watcher.stdin.closed:  # type: ignore[union-attr]
            self._watcher.communicate()
