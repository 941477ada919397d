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
        code=plan.code("align"),
    output:
        "results/align/{indicator}.parquet",
    log:
        "logs/align/{indicator}.log",
    params:
        job=plan.job("align"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule context:
    input:
        data=lambda wildcards: plan.raw("context", wildcards),
        code=plan.code("context"),
    output:
        "results/context/{indicator}.parquet",
        "results/context/{indicator}.official.parquet",
        "results/context/{indicator}.vintages.parquet",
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
        code=plan.code("estimate"),
    output:
        "results/estimate/{indicator}.parquet",
    log:
        "logs/estimate/{indicator}.log",
    params:
        job=plan.job("estimate"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule weights:
    input:
        data=fitted,
        code=plan.code("weights"),
    output:
        "results/weights/{indicator}.parquet",
        "results/weights/{indicator}.response.parquet",
        "results/weights/{indicator}.reliability.parquet",
    log:
        "logs/weights/{indicator}.log",
    params:
        job=plan.job("weights"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule filter:
    input:
        data=lambda w: [*fitted(w), f"results/weights/{w.indicator}.parquet"],
        code=plan.code("filter"),
    output:
        "results/filter/{indicator}.parquet",
        "results/filter/{indicator}.contributions.parquet",
        "results/filter/{indicator}.turns.parquet",
        "results/filter/{indicator}.components.parquet",
        "results/filter/{indicator}.leads.parquet",
        "results/filter/{indicator}.members.parquet",
        "results/filter/{indicator}.details.parquet",
        "results/filter/{indicator}.scenarios.parquet",
    log:
        "logs/filter/{indicator}.log",
    params:
        job=plan.job("filter"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule revisions:
    input:
        data=lambda w: [*fitted(w), f"results/filter/{w.indicator}.parquet"],
        code=plan.code("revisions"),
    output:
        "results/revisions/{indicator}.parquet",
        "results/revisions/{indicator}.real_time.parquet",
        "results/revisions/{indicator}.statistics.parquet",
        "results/revisions/{indicator}.signals.parquet",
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
        code=plan.code("backtest"),
    output:
        "results/backtest/{indicator}.parquet",
        "results/backtest/{indicator}.league.parquet",
        "results/backtest/{indicator}.record.parquet",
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
        code=plan.code("news"),
    output:
        "results/news/{indicator}.parquet",
    log:
        "logs/news/{indicator}.log",
    params:
        job=plan.job("news"),
    run:
        plan.run(rule, input, output, params, log, threads)


rule advice:
    input:
        data=rules.align.output,
        code=plan.code("advice"),
    output:
        "results/advice/{indicator}.parquet",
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
        code=plan.code("panel"),
    output:
        "results/panel/{indicator}.{batch}.parquet",
    log:
        "logs/panel/{indicator}.{batch}.log",
    params:
        job=plan.job("panel"),
    run:
        plan.run(rule, input, output, params, log, threads)
