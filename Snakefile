# ingest → align → estimate → weights → filter → revisions → report, for config/config.yaml.
include: "workflow/rules/study.smk"


rule all:
    input:
        study_outputs,
