"""`python -m tfclusters.pipeline.cluster.condor_queue CONSTRAINT` takes those jobs out of HTCondor's queue."""

import sys
import time

import htcondor2

_PATIENCE = 15  # s, for jobs to stop on their nodes


def remove(constraint: str) -> None:
    """Return once they are gone."""
    schedd, deadline = htcondor2.Schedd(), time.monotonic() + _PATIENCE
    if schedd.query(constraint, ["ClusterId"], limit=1):
        schedd.act(htcondor2.JobAction.Remove, constraint)
    while schedd.query(constraint, ["ClusterId"], limit=1):
        if time.monotonic() > deadline:
            schedd.act(htcondor2.JobAction.RemoveX, constraint)
            return
        time.sleep(0.2)


if __name__ == "__main__":
    try:
        remove(sys.argv[1])
    except htcondor2.HTCondorException as error:
        sys.exit(f"tfclusters: Jobs may be left in the queue ({error}). Run: condor_rm -constraint '{sys.argv[1]}'")
