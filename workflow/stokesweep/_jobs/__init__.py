"""What Snakemake schedules: the jobs that a plan still needs, and the program of each."""
