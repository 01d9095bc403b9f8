# Each rule is declared in its own module, under tfclusters/pipeline/rules: its purpose, its named inputs and its outputs.
# A `job` wildcard is a job's first GPS second and the hash of its task.

for step in PLAN.steps:

    rule:
        f"""{step.purpose}"""
        name:
            step.rule.name
        input:
            **step.inputs,
        output:
            step.outputs,
        log:
            step.log,
        benchmark:
            step.benchmark
        localrule: step.rule.local
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **step.resources,
        shell:
            STEP
