# What the user reads. These run on the submit host.


rule limits:
    """Write the candidates, the efficiencies and the upper limits."""
    input:
        significance=PLAN["limits"].output_of("significance"),
        behaviour=PLAN["limits"].output_of("triggers"),
        vetoes=PLAN["limits"].output_of("vetoes"),
        fits=PLAN["limits"].output_of("followup"),
        injections=PLAN["limits"].output_of("recover"),
        targets=PLAN["limits"].output_of("targets"),
        settings=PLAN["limits"].settings_stamp,
    output:
        [report(path, category="Tables") for path in PLAN.outputs("limits")],
    log:
        f"{OUTPUT}/logs/limits/run.log",
    benchmark:
        f"{WORK}/benchmarks/limits/run.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN["limits"].resources,
    params:
        task=PLAN["limits"].task,
    shell:
        STEP


rule record:
    """Write the settings, versions and checksums that repeat the run."""
    input:
        checksums=PLAN["record"].output_of("detect"),
        settings=PLAN["record"].settings_stamp,
    output:
        report(f"{OUTPUT}/record.yaml", category="Results"),
    log:
        f"{OUTPUT}/logs/record/run.log",
    benchmark:
        f"{WORK}/benchmarks/record/run.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN["record"].resources,
    params:
        task=PLAN["record"].task,
    shell:
        STEP


rule report:
    """Write the report and its figures."""
    input:
        significance=PLAN["report"].output_of("significance"),
        behaviour=PLAN["report"].output_of("triggers"),
        vetoes=PLAN["report"].output_of("vetoes"),
        tables=PLAN["report"].output_of("limits"),
        views=PLAN["report"].output_of("followup"),
        record=PLAN["report"].output_of("record"),
        targets=PLAN["report"].output_of("targets"),
        settings=PLAN["report"].settings_stamp,
    output:
        report(f"{OUTPUT}/report.html", category="Results"),
        report(directory(f"{OUTPUT}/figures"), patterns=["{name}.pdf"], category="Figures"),
    log:
        f"{OUTPUT}/logs/report/run.log",
    benchmark:
        f"{WORK}/benchmarks/report/run.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **PLAN["report"].resources,
    params:
        task=PLAN["report"].task,
    shell:
        STEP
