# Searches at given times and places. Their injections go through the rules inject and recover.


rule aim:
    """Search each target's window and off-source time with its position."""
    input:
        events=PLAN["aim"].output_of("detect"),
        vetoes=PLAN["aim"].output_of("vetoes"),
        ranker=PLAN["aim"].output_of("rank"),
    output:
        f"{WORK}/aim/{{job}}.h5",
    log:
        f"{OUTPUT}/logs/aim/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/aim/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN["aim"].resources,
    params:
        task=PLAN["aim"].task,
    shell:
        STEP


rule targets:
    """Give each target its p-value and its limits."""
    input:
        searched=PLAN["targets"].output_of("aim"),
        injections=PLAN["targets"].output_of("recover"),
    output:
        f"{WORK}/targets/{{job}}.json",
    log:
        f"{OUTPUT}/logs/targets/{{job}}.log",
    benchmark:
        f"{WORK}/benchmarks/targets/{{job}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN["targets"].resources,
    params:
        task=PLAN["targets"].task,
    shell:
        STEP
