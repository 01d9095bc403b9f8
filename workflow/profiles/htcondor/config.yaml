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
# HTCondor holds a job that outgrows its memory. Give it up after five minutes, so that it is retried with more.
htcondor-held-timeout: 300
# Without source-cache, which is in the home folder: nodes may not be able to write there.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
# Pools of the LIGO, Virgo and KAGRA collaborations reject a job without an accounting group:
# default-resources:
#   classad_AcctGroup: "'your.accounting.tag'"
#   classad_AcctGroupUser: "'your.name'"
