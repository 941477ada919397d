# snakemake --workflow-profile workflow/profiles/slurm
# Add your site's slurm_account and slurm_partition to default-resources, if it needs them.
executor: slurm
jobs: 100
rerun-incomplete: true
nolock: true
scheduler: greedy # the jobs are small, and the other one needs a solver program
show-failed-logs: true
latency-wait: 30
# sacct, the default, hangs on a cluster that keeps no accounts.
slurm-status-command: squeue

default-resources: {mem_mb: 1000, runtime: 10} # minutes
set-threads: {backtest: 4}
set-resources:
  ingest: {mem_mb: 500, runtime: 2}
  align: {mem_mb: 500, runtime: 2}
  context: {mem_mb: 1000, runtime: 5}
  estimate: {mem_mb: 1000, runtime: 10}
  weights: {mem_mb: 1000, runtime: 5}
  filter: {mem_mb: 1000, runtime: 5}
  revisions: {mem_mb: 2000, runtime: 5}
  news: {mem_mb: 1000, runtime: 15}
  advice: {mem_mb: 1000, runtime: 5}
  backtest: {mem_mb: 2000, runtime: 60}
  panel: {mem_mb: 1500, runtime: 30}
  report: {mem_mb: 2000, runtime: 10}
  replicate: {mem_mb: 2000, runtime: 20}

# Most steps take a second, far less than a wait in the queue, so an indicator's steps share a job.
# Backtests, a panel's batches and the report are worth a job each.
groups:
  ingest: sources
  align: indicator
  context: indicator
  estimate: indicator
  weights: indicator
  filter: indicator
  revisions: indicator
  news: indicator
  advice: indicator
group-components: {sources: 2}
