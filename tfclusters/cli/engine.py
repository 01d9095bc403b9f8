"""Snakemake, as tfclusters starts it: `python -m tfclusters.cli.engine ARGUMENTS`."""

import gc
import runpy
import sys
import warnings

COMMAND = [sys.executable, "-P", "-m", __spec__.name]
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # see steps.py

if __name__ == "__main__":
    # HTCondor's bindings warn, on being imported, of any machine that is not in a pool.
    warnings.filterwarnings("ignore", category=UserWarning, module="htcondor2")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    finally:
        gc.freeze()
