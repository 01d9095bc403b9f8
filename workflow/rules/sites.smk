# One detector at a time. A `job` wildcard is a job's first GPS second and the hash of its task.


rule fetch:
    """Download a job's strain into the cache, on the submit host. The output is only a receipt."""
    input:
        PLAN.inputs("fetch"),
    output:
        f"{WORK}/fetch/{{detector}}-{{job}}.json",
    log:
        f"{OUTPUT}/logs/fetch/{{detector}}-{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/fetch/{{detector}}-{{job}}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("fetch"),
        fetch_jobs=1,
    params:
        task=PLAN.task("fetch"),
    shell:
        STEP


rule detect:
    """Condition the strain, and find its events."""
    input:
        PLAN.inputs("detect"),
    output:
        f"{WORK}/detect/{{detector}}-{{job}}.h5",
        [f"{WORK}/detect/{{detector}}-{{job}}.whitened.h5"] if KEEP_WHITENED else [],
    log:
        f"{OUTPUT}/logs/detect/{{detector}}-{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/detect/{{detector}}-{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("detect"),
    params:
        task=PLAN.task("detect"),
    shell:
        STEP


rule triggers:
    """Gather a detector's events into one table."""
    input:
        PLAN.inputs("triggers"),
    output:
        f"{OUTPUT}/triggers/{{detector}}.h5",
        f"{WORK}/triggers/{{detector}}.json",
    log:
        f"{OUTPUT}/logs/triggers/{{detector}}.log",
    benchmark:
        f"{WORK}/benchmarks/triggers/{{detector}}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("triggers"),
    params:
        task=PLAN.task("triggers"),
    shell:
        STEP


rule auxiliary:
    """Find or read the triggers of the auxiliary channels."""
    input:
        PLAN.inputs("auxiliary"),
    output:
        f"{WORK}/auxiliary/{{detector}}-{{job}}.h5",
    log:
        f"{OUTPUT}/logs/auxiliary/{{detector}}-{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/auxiliary/{{detector}}-{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("auxiliary"),
    params:
        task=PLAN.task("auxiliary"),
    shell:
        STEP


rule vetoes:
    """Choose a detector's auxiliary-channel vetoes."""
    input:
        PLAN.inputs("vetoes"),
    output:
        f"{WORK}/vetoes/{{detector}}-{{job}}.json",
    log:
        f"{OUTPUT}/logs/vetoes/{{detector}}-{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/vetoes/{{detector}}-{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("vetoes"),
    params:
        task=PLAN.task("vetoes"),
    shell:
        STEP
