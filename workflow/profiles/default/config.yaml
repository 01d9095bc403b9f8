# Snakemake applies this to every run.
# Outputs appear whole or not at all, so after a kill the same command can simply go on.
rerun-incomplete: true
# A task's name tells when its files, settings or code have changed. Snakemake would take a moved file for another.
rerun-triggers: [mtime, params]
# Jobs are alike and take one core each, so solving for the best order would only cost time.
scheduler: greedy
# tfclusters locks the output folder itself. Snakemake's lock is by working directory, and outlives a kill.
nolock: true
