# The results of Sylvestre (2002), recomputed. This file needs no plan, and `tfclusters paper` runs it alone.
import os
import sys

from tfclusters.pipeline.rules.paper import PaperJobs

PAPER = PaperJobs(**(PLAN.index.paper if "PLAN" in globals() else config.get("paper", {})))
PAPER_ENVIRONMENT = globals().get("ENVIRONMENT", "../../envs/environment.yaml")
os.environ.setdefault("TFCLUSTERS_PYTHON", sys.executable)
PAPER_STEP = globals().get("STEP", '"$TFCLUSTERS_PYTHON" -P -m tfclusters.steps {input.task:q} {log:q}')


rule paper:
    """Set the paper's tables and figures beside our own, on one page."""
    input:
        task=PAPER.task("page"),
        noise=PAPER.measurements,
    output:
        PAPER.page,
        PAPER.numbers,
    log:
        PAPER.log("page"),
    localrule: True
    conda:
        PAPER_ENVIRONMENT
    threads: 1
    shell:
        PAPER_STEP


rule paper_noise:
    """Run the detector on white noise at one of the paper's two resolutions."""
    input:
        task=PAPER.task("{part}"),
    output:
        PAPER.measurement("{part}"),
    log:
        PAPER.log("{part}"),
    localrule: not workflow.storage_settings.shared_fs_usage  # only a plan's jobs can be sent with their files
    conda:
        PAPER_ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        htcondor_request_mem_mb=1000,
        runtime=30,
    shell:
        PAPER_STEP


rule paper_task:
    """Write down what one job of the paper is to do."""
    output:
        PAPER.task("{part}"),
    log:
        PAPER.log("task-{part}"),
    localrule: True
    conda:
        PAPER_ENVIRONMENT
    threads: 1
    params:
        content=PAPER.content,
    shell:
        "printf '%s\\n' {params.content:q} > {output:q} 2> {log:q}"
