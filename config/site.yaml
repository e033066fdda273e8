# Your cluster. Every key is optional: the sizes of nodes and jobs are otherwise asked of Slurm.

# partition: compute
# account: my-project
# qos: long
# constraint: ib&rome                    # features that the nodes must have
# gres: tmpfs:10G
# launcher: srun --mpi=pmix -n {ranks}   # default: srun --mpi=pmi2 -n {ranks}
# modules: [gcc, openmpi, petsc]         # loaded in each job
# cores_per_node: 128
# memory_per_node_mb: 250000
# max_nodes: 8                           # of one job
# max_minutes: 1440                      # of one job; longer runs continue from their checkpoints
# retries: 5                             # of a job that was cancelled or ran out of time or memory
# sbatch_options: [--reservation=course]
# interface: ib0                         # for dask-mpi
