from nowcycle.study.plan import Plan

plan = Plan(overrides=config)


wildcard_constraints:
    source=r"[\w-]+",
    indicator=r"[\w-]+",


onstart:
    plan.lock()


include: "indicators.smk"


rule report:
    input:
        data=plan.reported(
            *rules.align.output,
            *rules.estimate.output,
            *rules.weights.output,
            *rules.filter.output,
            *rules.revisions.output,
        ),
        code=plan.code("report"),
    output:
        "reports/index.html",
    log:
        "logs/report.log",
    params:
        python=plan.python,
        job=plan.job("report"),
    shell:
        plan.command
