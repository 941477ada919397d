from nowcycle.study.workflow.plan import Plan
from nowcycle.study.workflow.running import lift_rate_limit

plan = Plan(overrides=config, mends=workflow.is_main_process)


wildcard_constraints:
    source=r"[\w-]+",
    indicator=r"[\w-]+",


onstart:
    plan.lock()
    lift_rate_limit(workflow)


onsuccess:
    plan.unlock()


onerror:
    plan.unlock()
    plan.show_failures()


include: "indicators.smk"


# The page is no declared output, since Snakemake would delete the last good one before the job.
rule report:
    input:
        data=plan.reported(
            always=[
                *rules.align.output,
                *rules.estimate.output,
                *rules.weights.output,
                *rules.filter.output,
                *rules.revisions.output,
                *rules.news.output,
                *rules.advice.output,
            ],
            backtest=list(rules.backtest.output),
            context=list(rules.context.output),
            batch=rules.panel.output[0],
        ),
        extra=plan.extra("report"),
        code=plan.code("report"),
    output:
        "results/report/inputs.parquet",
    log:
        "logs/report.log",
    params:
        job=plan.job("report"),
    run:
        plan.run(rule, input, output, params, log, threads)


# So that the page can be asked for by name.
rule page:
    input:
        rules.report.output,
    output:
        touch(update("reports/index.html")),


rule replicate:
    input:
        plan.code(),
    output:
        "reports/replication.html",
    log:
        "logs/replicate.log",
    params:
        python=plan.python,
    shell:
        "{params.python:q} -P -m nowcycle replicate --output {output:q} > {log:q} 2>&1"


study_outputs = [*rules.report.output, *rules.report.input.data]
