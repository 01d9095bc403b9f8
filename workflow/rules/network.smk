# The detectors together.


rule coincide:
    """Veto, and measure the coincidences of zero lag and of every time slide."""
    input:
        events=PLAN["coincide"].output_of("detect"),
        vetoes=PLAN["coincide"].output_of("vetoes"),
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
        **PLAN["coincide"].resources,
    params:
        task=PLAN["coincide"].task,
    shell:
        STEP


rule rehearse:
    """Search training injections in the run's own noise."""
    input:
        events=PLAN["rehearse"].output_of("detect"),
        vetoes=PLAN["rehearse"].output_of("vetoes"),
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
        **PLAN["rehearse"].resources,
    params:
        task=PLAN["rehearse"].task,
    shell:
        STEP


rule rank:
    """Count glitches, adapt the ranking, and rank every coincidence."""
    input:
        coincidences=PLAN["rank"].output_of("coincide"),
        training_injections=PLAN["rank"].output_of("rehearse"),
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
        **PLAN["rank"].resources,
    params:
        task=PLAN["rank"].task,
    shell:
        STEP


rule inject:
    """Add simulated signals to the strain, and find their events at each site."""
    input:
        downloads=PLAN["inject"].output_of("fetch"),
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
        **PLAN["inject"].resources,
    params:
        task=PLAN["inject"].task,
    shell:
        STEP


rule recover:
    """Veto, coincide and rank the injections."""
    input:
        injected=PLAN["recover"].output_of("inject"),
        events=PLAN["recover"].output_of("detect"),
        vetoes=PLAN["recover"].output_of("vetoes"),
        ranker=PLAN["recover"].output_of("rank"),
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
        **PLAN["recover"].resources,
    params:
        task=PLAN["recover"].task,
    shell:
        STEP


rule significance:
    """Set each candidate against the background."""
    input:
        ranked=PLAN["significance"].output_of("rank"),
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
        **PLAN["significance"].resources,
    params:
        task=PLAN["significance"].task,
    shell:
        STEP


rule followup:
    """Fit the sky position and the waveform of the top candidates, and view their data."""
    input:
        candidates=PLAN["followup"].output_of("significance"),
        events=PLAN["followup"].output_of("detect"),
        downloads=PLAN["followup"].output_of("fetch"),
    output:
        f"{WORK}/followup/{{job}}.json",
        f"{WORK}/followup/{{job}}.h5",
    log:
        f"{OUTPUT}/logs/followup/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/followup/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN["followup"].resources,
    params:
        task=PLAN["followup"].task,
    shell:
        STEP
