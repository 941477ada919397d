rule ingest:
    input:
        data=plan.source_file,
        code=plan.code("ingest"),
    output:
        "results/ingest/{source}.parquet",
    log:
        "logs/ingest/{source}.log",
    params:
        job=plan.job("ingest"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule align:
    input:
        data=plan.ingested,
        extra=plan.extra("align"),
        code=plan.code("align"),
    output:
        plan.outputs("align"),
    log:
        "logs/align/{indicator}.log",
    params:
        job=plan.job("align"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule context:
    input:
        data=lambda wildcards: plan.raw("context", wildcards),
        extra=plan.extra("context"),
        code=plan.code("context"),
    output:
        plan.outputs("context"),
    log:
        "logs/context/{indicator}.log",
    params:
        job=plan.job("context"),
    run:
        plan.run(rule, input, output, params, log, threads)


def fitted(wildcards):
    """What it takes to give an indicator's result."""
    files = expand([*rules.align.output, *rules.estimate.output], indicator=wildcards.indicator)
    return [*files, *plan.context(wildcards), *plan.context(wildcards, ".vintages")]


rule estimate:
    input:
        data=rules.align.output,
        extra=plan.extra("estimate"),
        code=plan.code("estimate"),
    output:
        plan.outputs("estimate"),
    log:
        "logs/estimate/{indicator}.log",
    params:
        job=plan.job("estimate"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule weights:
    input:
        data=fitted,
        extra=plan.extra("weights"),
        code=plan.code("weights"),
    output:
        plan.outputs("weights"),
    log:
        "logs/weights/{indicator}.log",
    params:
        job=plan.job("weights"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule filter:
    input:
        data=lambda w: [*fitted(w), f"results/weights/{w.indicator}.parquet"],
        extra=plan.extra("filter"),
        code=plan.code("filter"),
    output:
        plan.outputs("filter"),
    log:
        "logs/filter/{indicator}.log",
    params:
        job=plan.job("filter"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule revisions:
    input:
        data=lambda w: [*fitted(w), f"results/filter/{w.indicator}.parquet"],
        extra=plan.extra("revisions"),
        code=plan.code("revisions"),
    output:
        plan.outputs("revisions"),
    log:
        "logs/revisions/{indicator}.log",
    priority: -1  # short jobs go last, to fill the cores
    params:
        job=plan.job("revisions"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule backtest:
    input:
        data=lambda wildcards: [
            f"results/align/{wildcards.indicator}.parquet",
            *plan.raw("backtest", wildcards),
            *plan.context(wildcards, ".official"),
            *plan.context(wildcards, ".vintages"),
        ],
        extra=plan.extra("backtest"),
        code=plan.code("backtest"),
    output:
        plan.outputs("backtest"),
    log:
        "logs/backtest/{indicator}.log",
    threads: plan.cores_a_backtest(workflow.resource_settings.cores)
    params:
        job=plan.job("backtest"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule news:
    input:
        data=lambda wildcards: [*fitted(wildcards), *plan.raw("news", wildcards)],
        extra=plan.extra("news"),
        code=plan.code("news"),
    output:
        plan.outputs("news"),
    log:
        "logs/news/{indicator}.log",
    params:
        job=plan.job("news"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule advice:
    input:
        data=rules.align.output,
        extra=plan.extra("advice"),
        code=plan.code("advice"),
    output:
        plan.outputs("advice"),
    log:
        "logs/advice/{indicator}.log",
    priority: -1  # short jobs go last, to fill the cores
    params:
        job=plan.job("advice"),
    run:
        plan.run(rule, input, output, params, log, threads)


# A batch reruns by the digest of its own series, not by the date of the file that holds them all.
rule panel:
    input:
        data=lambda w: ancient(plan.ingested(w)) if plan.is_current(w) else plan.ingested(w),
        extra=plan.extra("panel"),
        code=plan.code("panel"),
    output:
        "results/panel/{indicator}.{batch}.parquet",
    log:
        "logs/panel/{indicator}.{batch}.log",
    params:
        job=plan.job("panel"),
    run:
        plan.run(rule, input, output, params, log, threads)
