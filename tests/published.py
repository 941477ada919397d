"""Small studies taken to their pages in this process, and figures as a page prints them."""

import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook
from stage_runs import run_jobs

from nowcycle.stages import report
from nowcycle.stages.job import Job
from nowcycle.study.config.availability import available
from nowcycle.study.config.loading import load_study
from nowcycle.study.workflow.jobs import REPORT_JOB, Jobs


def publish(folder, config):
    run_jobs(folder, config)
    with chdir(folder):
        job = Jobs(available(load_study()))[REPORT_JOB]
        inputs, outputs = ([Path(p) for p in paths] for paths in (job.inputs, job.outputs))
        settings = json.loads(json.dumps(job.settings))
        report.run(Job(job.stage, inputs, outputs, [], 1, settings, job.code))
    return folder / "reports"


def per_cent(log_gap):
    return 100 * np.expm1(log_gap / 100)


def signed(value):
    return f"{value:+.1f}".replace("-", "−") if round(value, 1) else "0.0"


def shown(log_gap):
    return signed(per_cent(log_gap))


def number(text):
    return float(text.replace("−", "-").strip("*◆"))


def sheet(reports, name):
    """Its first table."""
    book = CalamineWorkbook.from_path(reports / "results.xlsx")
    headings, *rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)[3:]
    return pd.DataFrame(rows, columns=headings).replace("", np.nan).infer_objects()
