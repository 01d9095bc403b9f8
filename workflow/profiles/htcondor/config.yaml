# tfclusters run config.yaml --profile htcondor
# For a pool whose nodes share a file system with the submit host.
executor: htcondor
htcondor-jobdir: .snakemake/htcondor
jobs: 200
local-cores: 2
retries: 2 # each asks for twice the memory
keep-going: true
latency-wait: 60
show-failed-logs: true
# A held job is taken out of the queue at once, and retried.
htcondor-held-timeout: 0
# Without source-cache, which is in the home folder: nodes may not be able to write there.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
# Pools of the LIGO, Virgo and KAGRA collaborations reject a job without an accounting group:
# default-resources:
#   accounting_group: "'your.accounting.tag'"
#   accounting_group_user: "'your.name'"
