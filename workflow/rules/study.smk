# What each job reads, and whether it must run, is worked out in nowcycle/study/workflow/.
from pathlib import Path

from nowcycle.study import SHOWN
from nowcycle.study.workflow.plan import Plan

plan = Plan(workflow, config, checkpoints)


wildcard_constraints:
    source=r"[\w-]+",
    indicator=r"[\w-]+",


onstart:
    plan.host.lift_rate_limit()


# The pages are no declared outputs, since Snakemake would delete the last good ones before the job.
rule report:
    input:
        plan.inputs("report"),
    output:
        plan.outputs("report"),
        report(
            directory(SHOWN.as_posix()),
            patterns=["{kind}/{name}"],
            category="{kind}",
            labels={"file": "{name}"},
        ),
    log:
        plan.log("report"),
    run:
        plan.run("report", wildcards, threads)


# So that each of the report's files can be asked for by name.
rule page:
    input:
        plan.report_of,
    output:
        update("reports/{file}"),
    log:
        "logs/page/{file}.log",
    wildcard_constraints:
        file=r"index\.html|briefing\.html|results\.xlsx|(tables|figures)/[^/]+\.\w+",
    run:
        plan.check_written(output[0])


# The study is planned from its data, so any that the user's own rules make must come first. No
# other job runs meanwhile, since a study under a prefix is planned with that as working directory.
checkpoint made_sources:
    input:
        plan.made_sources,
    output:
        "results/.made-sources",
    log:
        "logs/made-sources.log",
    localrule: True
    threads: lambda wildcards: workflow.resource_settings.cores or 1
    run:
        Path(output[0]).touch()


include: "indicators.smk"


rule replicate:
    input:
        plan.newest_code,
    output:
        report("reports/replication.html", category="Replication"),
    log:
        "logs/replicate.log",
    params:
        python=plan.python,
    run:
        shell("{params.python:q} -P -m nowcycle replicate --output {output:q} > {log:q} 2>&1")


study_outputs = plan.study_outputs
