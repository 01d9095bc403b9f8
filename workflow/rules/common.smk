import os
import shlex
import sys
from pathlib import Path

# In a checkout, the package beside the workflow is the one that runs, installed or not.
CHECKOUT = Path(workflow.snakefile).parents[2]
if (CHECKOUT / "tfclusters" / "__init__.py").is_file():
    sys.path.insert(0, str(CHECKOUT))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(CHECKOUT), os.getenv("PYTHONPATH")])))

from tfclusters.pipeline.cluster.conda import environment_file, package_folder
from tfclusters.pipeline.wiring import connect

PLAN = connect(workflow, config)

ENVIRONMENT = "../../envs/environment.yaml"
# Through the environment, because Snakemake would rerun every job whose command had changed with Python's path.
os.environ.update(TFCLUSTERS_PYTHON=sys.executable)
PYTHON = '"$TFCLUSTERS_PYTHON"'
if any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method):
    ENVIRONMENT, PYTHON = environment_file(), f"PYTHONPATH={shlex.quote(package_folder())} python"
STEP = PYTHON + " -P -m tfclusters.steps {input.task:q} {log:q}"


wildcard_constraints:
    detector="[A-Z][0-9]",
    job="(?:[0-9]+-|run-)?[0-9a-f]{12}",
