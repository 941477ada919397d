"""The second promise: the configs, vintages and archives of a release open in every later one."""

import hashlib
import json
import shutil
import tarfile
from pathlib import Path

import pytest
import yaml
from support import ROOT, invoke

from nowcycle.sources import vintage_store
from nowcycle.sources.files import read_parquet, write_parquet
from nowcycle.study.archive import manifests
from nowcycle.study.workflow.plan import Plan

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
    read = Plan({}).study.config.indicators["cycle"].model_dump(exclude_unset=True)
    assert {key: read[key] for key in given} == given | as_text


@pytest.mark.parametrize("study", [SECOND], indirect=True)
def test_the_second_releases_archive_verifies(study):
    run = invoke("verify", "archive")
    assert (run.returncode, run.stdout) == (0, ""), run.stdout
    assert "Checked 224 files of 2 runs." in run.stderr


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


def forge(manifest_path, name, column, folder):
    """Change a number, and make every hash match."""
    manifest = json.loads(manifest_path.read_text())
    table, facts = read_parquet(manifests.object_path(manifests.FOLDER, manifest["files"][name]))
    table.loc[len(table) - 1, column] += 0.5
    write_parquet(folder / "forged", table, facts)
    manifest["files"][name] = hashlib.sha256((folder / "forged").read_bytes()).hexdigest()
    manifests.object_path(manifests.FOLDER, manifest["files"][name]).parent.mkdir(exist_ok=True)
    shutil.move(folder / "forged", manifests.object_path(manifests.FOLDER, manifest["files"][name]))
    text = json.dumps(manifest).encode()
    manifest_path.unlink()
    path = manifest_path.with_name(
        f"{manifest['created']}-{hashlib.sha256(text).hexdigest()[:16]}.json"
    )
    path.write_bytes(text)
    return path


def test_the_archive_verifies_and_a_number_that_a_correction_can_move_is_explained(study):
    forge(
        manifests.all_runs(manifests.FOLDER)[-1], "results/backtest/default.parquet", "cycle", study
    )
    run = invoke("verify", "archive")
    assert (run.returncode, run.stdout) == (0, ""), run.stdout
    assert "Every archived file is exactly as it was written." in run.stderr
    assert "corrected or improved since 0.1.0" in run.stderr
    assert "altered" not in run.stderr


def test_a_number_that_no_correction_can_move_still_fails(study):
    forge(manifests.all_runs(manifests.FOLDER)[-1], "results/filter/named.parquet", "cycle", study)
    run = invoke("verify", "archive")
    assert run.returncode == 1
    (finding,) = run.stdout.splitlines()[1:]
    assert "results/filter/named.parquet" in finding
