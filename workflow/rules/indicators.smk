rule ingest:
    input:
        plan.inputs("ingest"),
    output:
        plan.outputs("ingest"),
    log:
        plan.log("ingest"),
    run:
        plan.run("ingest", wildcards, threads)


rule align:
    input:
        plan.inputs("align"),
    output:
        plan.outputs("align"),
    log:
        plan.log("align"),
    run:
        plan.run("align", wildcards, threads)


rule context:
    input:
        plan.inputs("context"),
    output:
        plan.outputs("context"),
    log:
        plan.log("context"),
    run:
        plan.run("context", wildcards, threads)


rule estimate:
    input:
        plan.inputs("estimate"),
    output:
        plan.outputs("estimate"),
    log:
        plan.log("estimate"),
    run:
        plan.run("estimate", wildcards, threads)


rule weights:
    input:
        plan.inputs("weights"),
    output:
        plan.outputs("weights"),
    log:
        plan.log("weights"),
    run:
        plan.run("weights", wildcards, threads)


rule filter:
    input:
        plan.inputs("filter"),
    output:
        plan.outputs("filter"),
    log:
        plan.log("filter"),
    run:
        plan.run("filter", wildcards, threads)


rule revisions:
    input:
        plan.inputs("revisions"),
    output:
        plan.outputs("revisions"),
    log:
        plan.log("revisions"),
    priority: -1  # short jobs go last, to fill the cores
    run:
        plan.run("revisions", wildcards, threads)


rule backtest:
    input:
        plan.inputs("backtest"),
    output:
        plan.outputs("backtest"),
    log:
        plan.log("backtest"),
    threads: plan.cores_a_backtest
    run:
        plan.run("backtest", wildcards, threads)


rule news:
    input:
        plan.inputs("news"),
    output:
        plan.outputs("news"),
    log:
        plan.log("news"),
    run:
        plan.run("news", wildcards, threads)


rule advice:
    input:
        plan.inputs("advice"),
    output:
        plan.outputs("advice"),
    log:
        plan.log("advice"),
    priority: -1  # short jobs go last, to fill the cores
    run:
        plan.run("advice", wildcards, threads)


rule panel:
    input:
        plan.inputs("panel"),
    output:
        plan.outputs("panel"),
    log:
        plan.log("panel"),
    wildcard_constraints:
        batch=r"\d+of\d+",
    run:
        plan.run("panel", wildcards, threads)
