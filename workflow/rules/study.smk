# What each job reads, and whether it must run, is worked out in nowcycle/study/workflow/.
from nowcycle.study import SHOWN
from nowcycle.study.workflow.plan import Plan
from nowcycle.study.workflow.running import lift_rate_limit

plan = Plan(workflow, config)


wildcard_constraints:
    source=r"[\w-]+",
    indicator=r"[\w-]+",


onstart:
    lift_rate_limit(workflow)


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


study_outputs = [rules.report.output[0]]
