"""A study's jobs, run in this process. That is several times quicker than the workflow."""

import importlib
import json
from contextlib import chdir
from pathlib import Path

from nowcycle.notices import collecting
from nowcycle.stages.job import Job
from nowcycle.study.config.availability import available
from nowcycle.study.config.loading import CONFIG_FILE, load_study
from nowcycle.study.workflow.jobs import REPORT_JOB, Jobs


def plan_jobs(folder, config, stages=None):
    """Those of these stages, or all but the report, each after the jobs that it reads from."""
    with chdir(folder):
        CONFIG_FILE.parent.mkdir(exist_ok=True)
        CONFIG_FILE.write_text(config, encoding="utf-8")
        jobs, ordered = Jobs(available(load_study())), {}

        def add(key):
            if key not in ordered:
                for earlier in jobs[key].upstream:
                    add(earlier)
                ordered[key] = jobs[key]

        for key in jobs[REPORT_JOB].upstream:
            if stages is None or key[0] in stages:
                add(key)
        if "report" in (stages or ()):
            add(REPORT_JOB)
    return ordered


def run_jobs(folder, config, stages=None):
    ordered = plan_jobs(folder, config, stages)
    with chdir(folder):
        for job in ordered.values():
            inputs, outputs = ([Path(p) for p in paths] for paths in (job.inputs, job.outputs))
            settings = json.loads(json.dumps(job.settings))
            with collecting() as notices:
                stage = importlib.import_module(f"nowcycle.stages.{job.stage}")
                stage.run(Job(job.stage, inputs, outputs, notices, 1, settings, job.code))
    return ordered
