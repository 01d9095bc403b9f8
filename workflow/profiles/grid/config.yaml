# tfclusters run config.yaml --profile grid
# For an HTCondor pool whose nodes share no file system with the submit host.
executor: htcondor
shared-fs-usage: none
htcondor-jobdir: .snakemake/htcondor
jobs: 2000 # all that are ready in an observing run, so that jobs which read the same files can go together
local-cores: 2
retries: 2 # each asks for twice the memory
keep-going: true
# A held job is taken out of the queue at once, and retried.
htcondor-held-timeout: 0
# Asking reads a file on this host, and is no load on the scheduler.
seconds-between-status-checks: 2
# Pools of the LIGO, Virgo and KAGRA collaborations reject a job without an accounting group:
# default-resources:
#   accounting_group: "'your.accounting.tag'"
#   accounting_group_user: "'your.name'"
