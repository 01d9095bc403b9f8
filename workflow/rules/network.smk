# The detectors together.


rule coincide:
    """Veto, and measure the coincidences of zero lag and of every time slide."""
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


rule rehearse:
    """Search training injections in the run's own noise."""
    input:
        PLAN.inputs("rehearse"),
    output:
        f"{WORK}/rehearse/{{job}}.h5",
    log:
        f"{OUTPUT}/logs/rehearse/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/rehearse/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("rehearse"),
    params:
        task=PLAN.task("rehearse"),
    shell:
        STEP


rule rank:
    """Count glitches, adapt the ranking, and rank every coincidence."""
    input:
        PLAN.inputs("rank"),
    output:
        f"{WORK}/rank/{{job}}.h5",
    log:
        f"{OUTPUT}/logs/rank/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/rank/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN.resources("rank"),
    params:
        task=PLAN.task("rank"),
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
