"""Snakemake's conventions, with plain `snakemake` and none of the study's own profile."""

import io
import json
import re
import shutil
import zipfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from subprocess import CompletedProcess

import pandas as pd
import pytest
from snakemake.assets import Assets
from snakemake.cli import main
from support import DATA, ROOT, invoke, today

import nowcycle as nc

STUDY = """\
version: 1
title: Small
sources: [{file: data/jobless.csv}]
indicators:
  cycle: {series: jobless, method: hp}
"""
JOBLESS = today("UNRATE")["2005":"2019"].resample("Q").mean().round(2)
INCLUDING = """\
from nowcycle.study import RULES

include: RULES

rule all:
    input: study_outputs
"""
AS_MODULE = """\
from nowcycle.study import RULES

configfile: "larger.yaml"

rule all:
    input: "copy.txt"

rule report:  # a name that the study has too
    input: "{prefix}reports/tables/cycle.estimate.csv"
    output: "copy.txt"
    shell: "cp {{input}} {{output}}"

module nc:
    snakefile: RULES
    {keywords}

use rule * from nc as nc_*
"""
ALIGNED = "results/align/cycle.parquet"  # two quick jobs


def snakemake(folder, *options):
    output = io.StringIO()
    with (
        chdir(folder),
        redirect_stdout(output),
        redirect_stderr(output),
        pytest.raises(SystemExit) as ended,
    ):
        main([*options, "--cores", "2", "--scheduler", "greedy"])
    return CompletedProcess(options, ended.value.code, output.getvalue())


def succeeds(folder, *options):
    run = snakemake(folder, *options)
    assert run.returncode == 0, run.stdout
    return run.stdout


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def data(x=JOBLESS):
    return x.rename_axis("date").rename("jobless").to_csv()


def nested(key, text):
    return f"samples: [a, b]\n{key}:\n" + "".join(f"  {line}\n" for line in text.splitlines())


def periods(folder):
    return pd.read_parquet(folder / ALIGNED)["period"].tolist()


@pytest.fixture
def bare(tmp_path):
    return write(tmp_path, {"Snakefile": INCLUDING, "data/jobless.csv": data()})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    files = {"Snakefile": INCLUDING, "data/jobless.csv": data(), "config/config.yaml": STUDY}
    folder = write(tmp_path_factory.mktemp("finished"), files)
    succeeds(folder, "reports/briefing.html")
    return folder


def test_a_module_under_a_prefix_gives_the_same_files(finished, tmp_path):
    keywords = 'config: config["us"]\n    prefix: "us"'
    files = {"Snakefile": AS_MODULE.format(prefix="us/", keywords=keywords)}
    write(tmp_path, files | {"larger.yaml": nested("us", STUDY), "us/data/jobless.csv": data()})
    succeeds(tmp_path)
    expected = nc.extract(JOBLESS, method="hp").cycle
    assert pd.read_csv(tmp_path / "copy.txt")["cycle"].tolist() == pytest.approx(list(expected))
    for name in ("results/report/inputs.parquet", "reports/index.html"):
        assert (tmp_path / "us" / name).read_bytes() == (finished / name).read_bytes()
    assert not {"results", "reports", "logs"} & {path.name for path in tmp_path.iterdir()}
    assert "Nothing to be done" in succeeds(tmp_path)
    shutil.rmtree(tmp_path / ".snakemake")
    write(tmp_path, {"larger.yaml": nested("us", STUDY.replace("hp", "hp, start: 2010"))})
    succeeds(tmp_path)
    assert pd.read_csv(tmp_path / "copy.txt")["period"][0] == "2010Q1"


@pytest.mark.parametrize(
    ("keywords", "larger", "usual"),
    [
        ("", "samples: [a]\ntitle: 5", STUDY),
        ("", nested("nowcycle", STUDY), None),
        ("config: config", f"{STUDY}samples: [a]", None),
        ('config: config["part"]', nested("part", STUDY), "Not a study's config."),
    ],
)
def test_a_module_finds_its_config(bare, keywords, larger, usual):
    files = {"Snakefile": AS_MODULE.format(prefix="", keywords=keywords), "larger.yaml": larger}
    write(bare, files | ({"config/config.yaml": usual} if usual else {}))
    succeeds(bare, ALIGNED)
    assert len(periods(bare)) == len(JOBLESS)


def test_the_manuals_example_is_planned_beside_a_second_study(tmp_path):
    page = (ROOT / "docs/snakemake.md").read_text(encoding="utf-8")
    snakefile, config = (
        re.search(rf"```{k}\n(.*?)```", page, re.S)[1] for k in ("snakemake", "yaml")
    )
    snakefile += 'module other:\n    snakefile: RULES\n    prefix: "b/c"\n'
    snakefile += "use rule * from other as other_*\n"
    snakefile += "rule both:\n    input: nc.study_outputs, other.study_outputs\n"
    files = {"Snakefile": snakefile, "workflow.yaml": config}
    files["us/data/GDPC1.csv"] = (DATA / "GDPC1.csv").read_text()
    files |= {"b/c/config/config.yaml": STUDY.replace("data/", "../"), "b/jobless.csv": data()}
    planned = succeeds(write(tmp_path, files), "all", "both", "--dry-run")
    assert all(f"rule {name}:" in planned for name in ("hand_over", "nc_filter", "other_filter"))
    succeeds(tmp_path, f"b/c/{ALIGNED}")
    assert len(periods(tmp_path / "b/c")) == len(JOBLESS)


def test_the_studys_own_snakefile_is_a_module_too(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "copy")
    text = 'module nc:\n    snakefile: "Snakefile"\n\nuse rule * from nc as nc_*\n'
    text += "use rule report from nc as nc_report with:\n    threads: 2\n"
    write(folder, {"larger.smk": text})
    (folder / "reports/results.xlsx").unlink()
    assert "nc_report" in succeeds(folder, "nc_all", "--snakefile", "larger.smk")
    assert (folder / "reports/results.xlsx").exists()


def test_a_rule_of_the_users_may_make_the_data(tmp_path):
    rule = 'rule copy:\n    input: "raw.csv"\n    output: "data/jobless.csv"\n'
    rule += '    shell: "cp {input} {output}"\n'
    write(tmp_path, {"Snakefile": INCLUDING + rule, "config/config.yaml": STUDY})
    for end in ("2018Q4", "2019Q4"):
        succeeds(write(tmp_path, {"raw.csv": data(JOBLESS[:end])}), ALIGNED)
        assert periods(tmp_path)[-1] == end
    assert "Nothing to be done" in succeeds(tmp_path, ALIGNED)


def test_the_config_may_lie_anywhere_and_each_layer_goes_over_the_last(bare):
    write(bare, {"a/whole.yaml": STUDY, "start.yaml": "indicators: {cycle: {start: 2012}}"})
    (bare / "Snakefile").unlink()
    assert invoke("run", ALIGNED, "--configfile", "a/whole.yaml", cwd=bare).returncode == 0
    assert periods(bare)[0] == "2005Q1"
    write(bare, {"Snakefile": INCLUDING, "config/config.yaml": STUDY})
    succeeds(bare, ALIGNED, "--configfile", "start.yaml")
    assert periods(bare)[0] == "2012Q1"
    write(bare, {"config/config.yaml": STUDY.replace("hp", "hp, start: 2010")})
    succeeds(bare, ALIGNED, "--configfile", "a/whole.yaml", "--replace-workflow-config")
    assert periods(bare)[0] == "2005Q1"


WRONG = STUDY.replace("method: hp", "method: hp, strat: 2010")


@pytest.mark.parametrize(
    ("files", "options", "blamed"),
    [
        ({"bad.yaml": WRONG}, "--configfile bad.yaml", "bad.yaml, line 5, at indicators.cycle."),
        ({"bad.yaml": "\ntitel: x"}, "--configfile bad.yaml", "bad.yaml, line 2, at titel"),
        (
            {"bad.yaml": "sources: [{name: x}]"},
            "--configfile bad.yaml",
            "bad.yaml, line 1, at sources.0",
        ),
        (
            {"config/config.yaml": WRONG, "good.yaml": "indicators: {cycle: {end: 2015}}"},
            "--configfile good.yaml",
            "config/config.yaml, line 5",
        ),
        ({}, "--config recessions=none.csv", "--config, at recessions"),
        (
            {"config/config.yaml": nested("nowcycle", WRONG)},
            "",
            "config/config.yaml, line 7, at indicators.cycle.strat",
        ),
        (
            {
                "Snakefile": AS_MODULE.format(prefix="", keywords='config: config["part"]'),
                "larger.yaml": nested("part", WRONG),
            },
            "",
            "larger.yaml, line 7, at indicators.cycle.strat",
        ),
        (
            {
                "Snakefile": AS_MODULE.format(prefix="", keywords="config: config"),
                "larger.yaml": "samples: [a]\nindicator: {}",
            },
            "",
            "larger.yaml, line 2, at indicator",
        ),
        (
            {"Snakefile": f"config['title'] = []\n{INCLUDING}"},
            "",
            "the Snakefile's config, at title",
        ),
    ],
)
def test_a_mistake_is_blamed_on_the_file_that_holds_it(bare, files, options, blamed):
    run = snakemake(write(bare, {"config/config.yaml": STUDY} | files), *options.split())
    errors = [line for line in run.stdout.splitlines() if line.startswith("Error: ")]
    assert (run.returncode, len(errors), "Traceback" in run.stdout) == (2, 1, False), run.stdout
    assert errors[0].startswith(f"Error: {blamed}")


def test_every_output_can_be_asked_for_by_name(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "copy")
    listed = json.loads((folder / "reports/.files.json").read_text())["files"]
    names = [f"reports/{name}" for name in listed]
    names += [path.relative_to(folder).as_posix() for path in folder.glob("results/*/*.parquet")]
    shutil.rmtree(folder / "reports")
    succeeds(folder, *names)
    assert all((folder / name).read_bytes() == (finished / name).read_bytes() for name in names)

    run = snakemake(folder, "reports/tables/none.csv")
    assert (run.returncode, "has no file reports/tables/none.csv" in run.stdout) == (1, True)
    assert not (folder / "reports/tables/none.csv").exists()
    assert "Did you mean 'cycle'?" in snakemake(folder, "results/filter/cylce.parquet").stdout


def test_the_users_own_files_among_the_results_and_reports_stay_theirs(finished, tmp_path):
    rule = 'rule mine:\n    input: "reports/tables/kept.csv"\n'
    rule += '    output: "reports/tables/{name,m.*}.csv"\n    shell: "cp {input} {output}"\n'
    files = {"Snakefile": INCLUDING + rule, "reports/tables/kept.csv": "Kept."}
    files |= dict.fromkeys(theirs := ["results/filter/a.parquet", "results/.a.partial"], "Theirs.")
    folder = write(shutil.copytree(finished, tmp_path / "copy"), files)
    succeeds(folder, "reports/tables/made.csv")
    assert (folder / "reports/tables/made.csv").read_text() == "Kept."
    succeeds(folder)
    assert all((folder / name).exists() for name in theirs)


def test_the_linter_finds_nothing(finished):
    for folder in (finished, ROOT):
        assert "good condition" in succeeds(folder, "--lint")


def test_snakemakes_report_holds_the_pages_and_tables(finished, tmp_path):
    if not all((Assets.base_path() / name).exists() for name in Assets.spec):
        pytest.skip("this build of Snakemake would download its report's scripts")
    succeeds(finished, "--report", str(tmp_path / "all.zip"))
    with zipfile.ZipFile(tmp_path / "all.zip") as report:
        held = {report.read(name) for name in report.namelist()}
    files = [path for path in finished.glob("reports/**/[!.]*") if path.is_file()]
    assert len(files) > 5
    assert all(path.read_bytes() in held for path in files)
