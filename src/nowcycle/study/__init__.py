"""A study: its config, its plan of jobs, its refresh and its archive."""

from pathlib import Path

from nowcycle.sources.embedded import bundled

RUN_LOCK = Path("results/.lock")
RULES = str(bundled("workflow/rules/study.smk"))
REPORT = Path("reports/index.html")
REPORT_INPUTS = "results/report/inputs.parquet"
SHOWN = Path("results/report/shown")  # what `snakemake --report` holds
