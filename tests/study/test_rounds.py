"""A spring and an autumn round, named, listed, compared and verified from the command line."""

import io
import json
import shutil
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from archives import archived, latest, replace, rewrite
from hypothesis import given, settings
from hypothesis import strategies as st
from support import invoke, us

import nowcycle as nc
from nowcycle.cli.rounds import run_diff
from nowcycle.errors import InputError
from nowcycle.sources.files import read_parquet
from nowcycle.study.archive import rounds
from nowcycle.study.config.loading import load_study

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
GDP = nc.aggregate(us("GDPC1"), "A")["1985":"2018"].rename("g").rename_axis("year")
SPRING, AUTUMN, AGAIN = "Spring 2018", '=Été <b>"2018"</b>, ../2', "-final"


def write(folder, gdp, growth, **keys):
    config = {
        "version": 1,
        "sources": [{"file": "g.csv"}],
        "series": {"gdp": {"source": "g", "transform": "log"}},
        "indicators": {
            "gap": {"series": "gdp", "method": "uc", "assume": {"growth": growth}} | keys
        },
    }
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config/config.yaml").write_text(json.dumps(config))
    gdp.to_csv(folder / "g.csv")


def succeeding(folder, *arguments):
    run = invoke(*arguments, cwd=folder)
    assert run.returncode == 0, run.stdout + run.stderr
    return run


def table_of(run):
    return pd.read_csv(io.StringIO(run.stdout))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder, and what each refresh said."""
    write(folder := tmp_path_factory.mktemp("rounds"), GDP[:"2017"], {2018: 0.0, 2019: 2.5})
    said = [succeeding(folder, "refresh", "--label", SPRING)]
    write(folder, GDP, {2019: 0.5}, judgement={"gap": {2021: 1}})
    said += [succeeding(folder, "refresh", "--label", label) for label in (AUTUMN, AGAIN)]
    return folder, said


@pytest.fixture
def folder(study, tmp_path):
    return Path(shutil.copytree(study[0], tmp_path / "study", symlinks=True))


def test_rounds_are_listed_and_can_be_named_as_listed(study):
    listed = table_of(succeeding(study[0], "rounds"))
    assert listed["round"].tolist() == [SPRING, f"'{AUTUMN}", f"'{AGAIN}"]  # not formulas
    assert listed["data_to"].tolist() == [2017, 2018, 2018]
    by_label = succeeding(study[0], "diff", SPRING, AUTUMN).stdout
    for names in (listed["round"][:2], listed["run"][:2]):
        assert succeeding(study[0], "diff", *names).stdout == by_label


def test_a_label_with_nothing_changed_names_a_round_that_differs_in_nothing(study):
    table = table_of(succeeding(study[0], "diff", AUTUMN, AGAIN, "--since", 2010))
    assert table["year"].min() == 2010
    assert not table.loc[:, "change":].to_numpy().any()
    assert study[1][2].stdout == ""


def test_the_refresh_and_the_diff_give_the_forecast_and_the_judgement_their_parts(study):
    folder, said = study
    news, diff = table_of(said[1]).iloc[0], succeeding(folder, "diff", SPRING, AUTUMN)
    row = table_of(diff).set_index(["quantity", "year"]).loc["gap", 2018]
    assert (row["status_before"], row["status"]) == ("forecast", "data")
    for cause in ("releases", "assumptions", "judgement"):
        assert abs(row[cause]) > 0.01
        assert news[cause] == pytest.approx(row[cause], rel=0.05)  # a log gap, and one in per cent
    assert (row["revisions"], row["method"]) == (0, 0)
    assert f"assumptions {row['assumptions']:+.2f}" in diff.stderr
    published = archived(rounds_of(folder)[0], "results/filter/gap.parquet")[0].set_index("period")
    assert news["before"] == pytest.approx(published.loc["2018", "cycle"])


def test_a_terminal_gets_the_latest_years_to_read(study, monkeypatch, capsys):
    table = table_of(succeeding(study[0], "diff", SPRING, AUTUMN)).set_index(["quantity", "year"])
    monkeypatch.chdir(study[0])
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    run_diff(SPRING, AUTUMN, None, False)
    shown = " ".join(capsys.readouterr().out.split())
    for quantity in ("gap", "potential_growth"):
        before, after = table.loc[(quantity, 2018), ["before", "after"]]
        assert f"2018 data {before:.2f} {after:.2f} {after - before:.2f}" in shown
    assert "change new data assumptions judgement" in shown
    assert "2012" not in shown


def test_a_method_that_a_release_has_improved_is_news_with_the_same_data(folder, monkeypatch):
    monkeypatch.chdir(folder)
    write(folder, GDP, {2019: 0.5}, judgement={"gap": {2021: 1}}, method="OutputGap")

    def as_made_by(release, manifest):
        manifest["packages"]["nowcycle"] = release
        manifest["study"]["indicators"]["gap"]["method"] = "OutputGap"

    for release, label in ((nc.__version__, AUTUMN), ("0.2.0", AGAIN)):
        rewrite(latest(), partial(as_made_by, release))
        assert rounds.History(load_study()).previous("gap")["label"] == label


def rounds_of(folder):
    return sorted(folder.glob("archive/runs/*.json"))


def test_the_report_is_told_its_round_and_the_one_before(folder, monkeypatch):
    monkeypatch.chdir(folder)
    told = read_parquet("results/report/inputs.parquet")[1]["settings"]["rounds"]
    assert (told["label"], told["last"]["label"]) == (AGAIN, AUTUMN)
    assert rounds.History(load_study()).named() == told  # so the next refresh has nothing to do
    write(folder, GDP, {2019: 1.5})
    edited = rounds.History(load_study()).named()
    assert (edited["label"], edited["last"]["label"]) == (None, AGAIN)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["refresh", "--label", SPRING], "is already used"),
        (["refresh", "--label", AUTUMN.replace("É", "E\u0301")], "is already used"),
        (["refresh", "--label", " "], "is empty"),
        (["diff", "Sprint 2018", AUTUMN], "Did you mean 'Spring 2018'"),
    ],
)
def test_a_wrong_label_is_refused_before_anything_is_done(folder, arguments, message):
    def stored():
        return {p: p.read_bytes() for p in folder.glob("[var]*/**/[!.]*") if p.is_file()}

    write(folder, GDP * 1.001, {2019: 3})
    before, run = stored(), invoke(*arguments, cwd=folder)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
    assert stored() == before


def test_any_label_finds_its_own_round(folder, monkeypatch):
    monkeypatch.chdir(folder)

    @settings(max_examples=20)
    @given(st.text(min_size=1).filter(str.strip).map(lambda text: f"{text}!"))
    def check(label):
        rounds.check_label(label)
        with pytest.raises(InputError, match="There is no round"):
            rounds.find(label)
        run = rewrite(latest(), lambda manifest: manifest.update(label=label))
        assert rounds.find(label).path == run
        with pytest.raises(InputError, match="already used"):
            rounds.check_label(label)
        rewrite(run, lambda manifest: manifest.pop("label"))

    check()


def test_a_damaged_round_is_named_and_not_compared(folder):
    digest = json.loads(rounds_of(folder)[0].read_text())["files"]["results/estimate/gap.parquet"]
    (folder / "archive/objects" / digest[:2] / digest).write_bytes(b"")
    run = invoke("diff", SPRING, AUTUMN, cwd=folder)
    assert run.returncode == 2
    assert "results/estimate/gap.parquet of Spring 2018 is damaged" in run.stderr


def test_a_round_verifies_without_the_earlier_ones_but_not_with_another_fit(folder):
    """The forged fit is that of spring: sound in itself, but not the one that these data give."""
    first, *_ = rounds_of(folder)
    fit = archived(first, "results/estimate/gap.parquet")
    for run in rounds_of(folder)[:-1]:
        run.unlink()
    assert "Verified: the archive is sound." in succeeding(folder, "verify", "archive").stderr
    replace(latest(folder), "results/estimate/gap.parquet", *fit)
    found = table_of(invoke("verify", "archive", cwd=folder)).set_index("file")["problem"]
    assert found["results/estimate/gap.parquet"].startswith("is not the fit that the data give")
    assert "results/filter/gap.parquet" in found


@pytest.mark.parametrize("change", ["source", "scenario"])
def test_other_results_do_not_bear_the_last_rounds_name(folder, monkeypatch, change):
    monkeypatch.chdir(folder)
    config = json.loads((file := folder / "config/config.yaml").read_text())
    if change == "source":
        config["sources"][0]["last_actual"] = 2016
    else:
        config["indicators"]["gap"]["scenarios"] = {"Slump": {"growth": {2019: -2}}}
    file.write_text(json.dumps(config))
    assert rounds.History(load_study()).named()["label"] is None


def test_an_earlier_round_that_was_rewritten_fails(folder):
    rewrite(rounds_of(folder)[0], lambda manifest: manifest.update(python="0"))
    run = invoke("verify", "archive", cwd=folder)
    assert (run.returncode, "was compared with" in run.stdout) == (1, True)


def test_a_refresh_says_that_the_last_round_is_damaged(folder):
    digest = json.loads(latest(folder).read_text())["files"]["results/filter/gap.parquet"]
    (folder / "archive/objects" / digest[:2] / digest).write_bytes(b"")
    write(folder, GDP, {2019: 1.5})
    assert f"Damage: There is no comparison with {AGAIN}" in succeeding(folder, "refresh").stderr
