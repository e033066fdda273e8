# snakemake --profile workflow/profiles/slurm TARGET
# The partition, the account and the like are set in config/site.yaml.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 120
# sacct needs an accounting database, which not every cluster has.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
