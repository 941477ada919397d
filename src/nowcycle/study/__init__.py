"""A study: its config, and the plan of jobs that the Snakefile declares."""
