# One detector at a time. A `job` wildcard is a job's first GPS second and the hash of its task.


rule fetch:
    """Download a job's strain into the cache, on the submit host. The output is only a receipt."""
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
        **PLAN["fetch"].resources,
        fetch_jobs=1,
    params:
        task=PLAN["fetch"].task,
    shell:
        STEP


rule detect:
    """Condition the strain, and find its events."""
    input:
        downloads=PLAN["detect"].output_of("fetch"),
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
        **PLAN["detect"].resources,
    params:
        task=PLAN["detect"].task,
    shell:
        STEP


rule triggers:
    """Gather a detector's events into one table."""
    input:
        events=PLAN["triggers"].output_of("detect"),
        settings=PLAN["triggers"].settings_stamp,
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
        **PLAN["triggers"].resources,
    params:
        task=PLAN["triggers"].task,
    shell:
        STEP


rule auxiliary:
    """Find or read the triggers of the auxiliary channels."""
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
        **PLAN["auxiliary"].resources,
    params:
        task=PLAN["auxiliary"].task,
    shell:
        STEP


rule vetoes:
    """Choose a detector's auxiliary-channel vetoes."""
    input:
        events=PLAN["vetoes"].output_of("detect"),
        auxiliary_triggers=PLAN["vetoes"].output_of("auxiliary"),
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
        **PLAN["vetoes"].resources,
    params:
        task=PLAN["vetoes"].task,
    shell:
        STEP
