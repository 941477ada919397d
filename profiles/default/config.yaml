# Snakemake reads this folder by itself, and only beside the Snakefile.
cores: all
# After a killed run, carry on. The workflow holds its own lock, which cannot go stale.
rerun-incomplete: true
nolock: true
scheduler: greedy # the jobs are small, and the other one needs a solver program
quiet: [rules]
force-use-threads: true # a job only hands its work to a worker, so it needs no process of its own
