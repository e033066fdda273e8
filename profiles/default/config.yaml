# Snakemake applies this unasked.

# A killed campaign goes on with the same command. Each campaign has a lock of its own, which ends
# with its process.
nolock: true
rerun-incomplete: true
# A campaign with failed runs does not stop the others.
keep-going: true
# The default scheduler solves an integer programme in each round, which would disturb the runs.
scheduler: greedy
scheduler-subsample: 32
# Jobs claim parts per million of this machine, since --cores limits nothing when --jobs is given.
resources:
  machine_ppm: 1000000
