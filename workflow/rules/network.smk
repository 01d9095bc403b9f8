# The detectors together.


rule coincide:
    """Veto, coincide and rank, at zero lag and in every time slide."""
    input:
        PLAN.inputs("coincide"),
    output:
        f"{WORK}/coincide/{{job}}.h5",
    log:
        f"{OUTPUT}/logs/coincide/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/coincide/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("coincide"),
    params:
        task=PLAN.task("coincide"),
    shell:
        STEP


rule inject:
    """Add simulated signals to the strain, and find their events at each site."""
    input:
        PLAN.inputs("inject"),
    output:
        f"{WORK}/inject/{{job}}.h5",
    log:
        f"{OUTPUT}/logs/inject/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/inject/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("inject"),
    params:
        task=PLAN.task("inject"),
    shell:
        STEP


rule recover:
    """Veto, coincide and rank the injections."""
    input:
        PLAN.inputs("recover"),
    output:
        f"{WORK}/recover/{{job}}.h5",
    log:
        f"{OUTPUT}/logs/recover/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/recover/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("recover"),
    params:
        task=PLAN.task("recover"),
    shell:
        STEP


rule significance:
    """Set each candidate against the background."""
    input:
        PLAN.inputs("significance"),
    output:
        f"{WORK}/significance/{{job}}.json",
    log:
        f"{OUTPUT}/logs/significance/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/significance/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("significance"),
    params:
        task=PLAN.task("significance"),
    shell:
        STEP


rule followup:
    """Read the strain around the top candidates, for their figures."""
    input:
        PLAN.inputs("followup"),
    output:
        f"{WORK}/followup/{{job}}.json",
    log:
        f"{OUTPUT}/logs/followup/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/followup/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("followup"),
    params:
        task=PLAN.task("followup"),
    shell:
        STEP
