"""The second promise: the configs, vintages and archives of a release open in every later one."""

import io
import os
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from archives import forge, latest
from support import ROOT, command, invoke, reference

from nowcycle.sources import vintage_store
from nowcycle.sources.files import read_parquet
from nowcycle.study.config.loading import load_study

HERE = Path(__file__).parent
FIRST, SECOND = "0a6c875", "403fee0"


@pytest.fixture
def study(request, tmp_path, monkeypatch):
    """The first release's, unless a test asks for another."""
    with tarfile.open(HERE / getattr(request, "param", FIRST) / "study.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("release", "as_text"),
    [
        (
            FIRST,
            {"start": "2003", "end": "2019-12-31", "backtest": {"start": "2015", "end": "2017"}},
        ),
        (SECOND, {}),
    ],
)
def test_a_config_with_every_key_means_what_it_says(study, release, as_text):
    shutil.copytree(HERE / "data", study / "data", dirs_exist_ok=True)
    shutil.copy(ROOT / "data/recessions.csv", study / "data")
    shutil.copy(HERE / release / "every-key.yaml", study / "config/config.yaml")
    given = yaml.safe_load((HERE / release / "every-key.yaml").read_text())["indicators"]["cycle"]
    read = load_study().config.indicators["cycle"].model_dump(exclude_unset=True)
    assert {key: read[key] for key in given} == given | as_text


@pytest.mark.parametrize("study", [SECOND], indirect=True)
def test_with_other_arithmetic_the_second_archive_fails_only_in_a_forged_gap(study):
    """OutputGap is another method now, so this rests on the archived fit."""
    forge(latest(), "results/filter/gap.parquet", "cycle", 1e-4)
    run = command("verify", "archive", env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"})
    (finding,) = run.stdout.splitlines()[1:]
    assert 'results/filter/gap.parquet,"cycle at 2022Q4' in finding
    assert "OutputGap, when it is fitted afresh, is an improved method" in run.stderr


@pytest.mark.parametrize("study", [FIRST, SECOND], indirect=True)
def test_the_vintages_open_and_a_refresh_carries_on_from_them(study):
    kept = {path: path.read_bytes() for path in study.glob("[va]*/*/*") if path.is_file()}
    assert len(vintage_store.history("GDPC1")) == 2
    run = invoke("refresh")
    assert run.returncode == 0, run.stderr
    assert kept == {path: path.read_bytes() for path in kept}
    assert read_parquet("results/backtest/named.record.parquet")[0]["period"].tolist() == [
        "2022Q2",
        "2022Q3",
    ]


def test_the_first_archive_verifies_and_a_number_that_a_correction_can_move_is_explained(study):
    forge(latest(), "results/backtest/default.parquet", "cycle")
    run = invoke("verify", "archive")
    assert (run.returncode, run.stdout) == (0, ""), run.stdout
    assert "Every archived file is exactly as it was written." in run.stderr
    assert "corrected or improved since 0.1.0" in run.stderr
    assert "altered" not in run.stderr


def assert_fails_in_just(forged):
    for name, (column, by) in forged.items():
        forge(latest(), f"results/{name}.parquet", column, by)
    run = invoke("verify", "archive")
    assert run.returncode == 1
    found = pd.read_csv(io.StringIO(run.stdout))["file"]
    assert sorted(found) == sorted(f"results/{name}.parquet" for name in forged)


def test_a_number_that_no_correction_can_move_still_fails(study):
    assert_fails_in_just({"filter/named": ("cycle", 0.5)})


def test_an_archive_from_another_machine_fails_only_where_it_is_forged(tmp_path, monkeypatch):
    with tarfile.open(reference("released/403fee0/study.tar.xz")) as packed:
        packed.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    assert_fails_in_just(
        {
            "filter/recommended": ("cycle", 1e-4),  # the OutputGap of that release
            "weights/output_gap": ("weight", 1e-5),
            "backtest/output_gap.record": ("cycle", 0.005),  # refitted at each date
        }
    )
