"""A panel of economies, from a small invented edition of the World Economic Outlook."""

import numpy as np
import pandas as pd
import pytest
from stage_runs import run_jobs
from support import simulate

import nowcycle as nc
from nowcycle.sources.files import read_parquet
from nowcycle.study.archive.comparison import between_files
from nowcycle.study.config import panels

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
CONFIG = """\
version: 1
sources: [{name: outlook, file: edition.csv}]
series:
  gdp: {source: outlook, subject: NGDP_R, chain: NGDP_RPCH, transform: log}
  unemployment: {source: outlook, subject: LUR}
  imf: {source: outlook, subject: NGAP_NPGDP}
indicators:
  world:
    series: gdp
    method: OutputGap
    covariates: [unemployment]
    official: imf
    economies: all
    by_economy:
      ARC: {shocks: [2009]}
"""
YEARS = pd.period_range("1990", "2024", freq="Y")
LAST_ACTUAL = {"ARC": 2018, "BOR": 2016, "CAL": 2018, "DUN": None, "ELD": 2018, "FEN": 2018}


def economy(code):
    seed = sum(code.encode())
    cycle = simulate(len(YEARS), ar=[0.7], d=0, seed=seed)
    gdp = 500 * np.exp((2 * np.arange(len(YEARS)) + cycle) / 100)
    columns = {"NGDP_R": gdp, "LUR": 7 - 0.4 * cycle + 0.2 * simulate(len(YEARS), d=0, seed=1)}
    return pd.DataFrame(columns | {"NGAP_NPGDP": cycle}, YEARS)


def write_edition(path):
    """ARC has everything; BOR has only GDP; CAL's level has two digits; DUN does not say where its
    data end; ELD has three years; and FEN has no GDP."""
    rows = []
    for code, last in LAST_ACTUAL.items():
        table = economy(code)
        if code == "CAL":
            table["NGDP_RPCH"] = 100 * table["NGDP_R"].pct_change()
            table["NGDP_R"] = (table["NGDP_R"] / 20_000).round(3)
        table = {"BOR": table[["NGDP_R"]], "ELD": table["2016":], "FEN": table[["LUR"]]}.get(
            code, table
        )
        for subject, x in table.reindex(YEARS).items():
            keys = {"ISO": code, "WEO Subject Code": subject, "Country": f"{code.title()}ia"}
            rows.append(keys | x.rename(str).to_dict() | {"Estimates Start After": last or ""})
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.10f")


class World:
    """The tables of all the batches."""

    def __init__(self, folder, config):
        self.jobs = run_jobs(folder, config)
        batches = [job for job in self.jobs.values() if job.stage == "panel"]
        read = [[read_parquet(folder / path) for path in job.outputs[:2]] for job in batches]
        self.periods = pd.concat(main[0] for main, _ in read).set_index(["series", "period"])
        self.years = pd.concat(years[0] for _, years in read)
        self.summaries = {s["series"]: s for main, _ in read for s in main[1]["summaries"]}
        self.digests = {job.name: job.digest for job in batches}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    write_edition(folder / "edition.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(panels, "ECONOMIES_A_BATCH", 2)
        yield folder


@pytest.fixture(scope="module")
def world(folder):
    return World(folder, CONFIG)


def alone(code, last, with_unemployment=True, **options):
    data = economy(code)[: str(last)]
    unemployment = data["LUR"] if with_unemployment else None
    return nc.output_gap(100 * np.log(data["NGDP_R"]), unemployment, **options)


@pytest.mark.parametrize(
    ("code", "last", "options"),
    [
        ("ARC", 2018, {"shocks": ["2009"]}),
        ("BOR", 2016, {"with_unemployment": False}),
        ("CAL", 2018, {}),
        ("DUN", 2018, {}),
    ],
)
def test_each_economy_has_its_own_data_covariates_and_knowledge(world, code, last, options):
    expected = alone(code, last, **options).to_frame()
    assert world.summaries[code]["latest"] == str(last)
    np.testing.assert_allclose(
        world.periods.loc[code, ["cycle", "se"]], expected[["cycle", "se"]], atol=1e-4
    )


def test_an_economy_that_fails_is_named_with_its_reason(world):
    assert "too short" in world.summaries["ELD"]["error"]
    assert world.summaries["FEN"]["error"] == "outlook has no NGDP_R for Fenia."
    assert world.summaries["FEN"]["title"] == "Fenia"


def test_the_official_gap_stands_beside_ours(world):
    official = world.periods["official"]
    np.testing.assert_allclose(official["ARC"], economy("ARC")["NGAP_NPGDP"][:"2018"], atol=1e-9)
    assert official["BOR"].isna().all()


def test_the_switch_assumes_the_later_figures(folder):
    world = World(
        folder,
        CONFIG.replace("all", "[CAL, NOWHERE]\n    assume_forecasts: true").partition(
            "    by_economy"
        )[0],
    )
    later = economy("CAL")["2019":]
    assume = {"NGDP_R": 100 * np.log(later["NGDP_R"]), "unemployment": later["LUR"]}
    expected, found = alone("CAL", 2018, assume=assume), world.periods.loc["CAL"]
    np.testing.assert_allclose(found["cycle"], expected.cycle, atol=1e-4)
    assert list(found.index[found["assumed"]]) == list(later.index.astype(str))
    assert "has no economy 'NOWHERE'" in world.summaries["NOWHERE"]["error"]


def test_a_judgement_on_one_economy_reruns_one_batch_and_moves_only_that_economy(folder, world):
    config = CONFIG + "      CAL: {judgement: {gap: {2018: -4}}}\n"
    judged = World(folder, config)
    assert len(world.digests) > 1
    assert sum(judged.digests[name] != digest for name, digest in world.digests.items()) == 1
    own = judged.periods.loc["CAL"]
    assert own.loc["2018", "cycle"] == pytest.approx(-4)
    np.testing.assert_allclose(own["cycle_without_judgement"], world.periods.loc["CAL", "cycle"])
    assert judged.periods.loc["ARC", "cycle"].equals(world.periods.loc["ARC", "cycle"])


def test_each_economy_has_its_table_by_year_with_the_official_gap_to_its_end(world):
    years = world.years.set_index(["series", "year"]).loc["ARC"]
    expected = alone("ARC", 2018, shocks=["2009"]).table()
    columns = ["growth", "potential_growth", "gap", "gap_low", "gap_high"]
    np.testing.assert_allclose(years.loc[:"2018", columns], expected[columns], atol=1e-4)
    np.testing.assert_allclose(years["official"], economy("ARC")["NGAP_NPGDP"], atol=1e-9)


def test_an_official_gap_far_outside_the_band_gets_a_notice(folder, world):
    """The unemployment rate, of about 7, stands in for an absurd official gap."""
    absurd = World(folder, CONFIG.replace("NGAP_NPGDP", "LUR").replace("all", "[ARC]"))
    kinds = [{n["kind"] for n in each.summaries["ARC"]["notices"]} for each in (world, absurd)]
    assert kinds[1] - kinds[0] == {"official-gap"}


def test_a_mistake_in_an_economys_own_keys_stops_the_run(tmp_path):
    write_edition(tmp_path / "edition.csv")
    with pytest.raises(nc.InputError, match="In by_economy, BOR"):
        World(tmp_path, CONFIG + "      BOR: {judgement: {natural_rate: {2015: 5}}}\n")


def test_a_covariate_that_an_edition_gains_is_new_data_and_no_other_method(tmp_path):
    rounds = []
    for folder in (tmp_path / "before", tmp_path / "after"):
        folder.mkdir()
        write_edition(file := folder / "edition.csv")
        if not rounds:
            rows = file.read_text().splitlines(keepends=True)
            file.write_text("".join(row for row in rows if not row.startswith("ARC,LUR")))
        World(folder, CONFIG)
        rounds.append({p.relative_to(folder).as_posix(): p for p in folder.glob("results/*/*")})
    own = between_files(*rounds, ("before", "after"), None)[0].query("economy == 'ARC'")
    assert own["change"].abs().max() > 0.01
    np.testing.assert_allclose(own["releases"], own["change"], atol=1e-6)
