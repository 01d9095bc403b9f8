"""Snakemake, as tfclusters starts it: `python -m tfclusters.cli.engine ARGUMENTS`."""

import os
import runpy
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress

from tfclusters.parallel import collect_garbage_seldom, interrupt_once

COMMAND = [sys.executable, "-P", "-m", __spec__.name]


def interrupt(process: int) -> None:
    """Do to Snakemake and its local jobs what Ctrl-C does. At any other signal it would not stop its jobs."""
    import psutil

    with suppress(psutil.Error):
        for each in [psutil.Process(process), *psutil.Process(process).children(recursive=True)]:
            with suppress(psutil.Error):
                each.send_signal(signal.SIGINT)


def _stop_if_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    interrupt(os.getpid())


if __name__ == "__main__":
    signal.signal(signal.SIGINT, interrupt_once)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # the command that started this passes it on, as an interrupt
    threading.Thread(target=_stop_if_orphaned, args=[os.getppid()], daemon=True).start()
    # HTCondor's bindings warn, on being imported, of any machine that is not in a pool.
    warnings.filterwarnings("ignore", category=UserWarning, module="htcondor2")
    collect_garbage_seldom()
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
