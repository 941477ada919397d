"""The quick replication: every printed value is judged, and a wrong result does fail."""

import html
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from support import ROOT, reference, us

import nowcycle as nc
from nowcycle.cli import replicating
from nowcycle.papers import (
    PAPERS,
    marczak_gomez,
    replicate,
    replication,
    valle_e_azevedo,
    van_norden,
    verdicts,
)
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import DATA, SIMILAR_DATA, THEORY, Claim, Table
from nowcycle.papers.record import Replication
from nowcycle.papers.sources import Sources
from nowcycle.papers.valle_e_azevedo_simulation import FITTED, KNOWN, Cell, simulate


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """The page, the failures, and each paper's record, from one run."""
    output, papers, run_paper = (
        tmp_path_factory.mktemp("quick") / "r.html",
        {},
        replication.run_paper,
    )

    def recorded(name, *rest):
        return papers.setdefault(name, run_paper(name, *rest))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replication, "run_paper", recorded)
        failures = replicate(None, output, quick=True)
    return output, failures, papers


def values(quick, paper, table):
    return quick[2][paper].tables[table].table.values


def test_nothing_fails_and_every_printed_table_is_on_the_page(quick):
    output, failures, papers = quick
    assert failures == []
    page = output.read_text(encoding="utf-8")
    for name in PAPERS:
        assert set(papers[name].tables) == set(papers[name].printed["tables"])
        assert f'id="{name}"' in page
    assert "The table repeats the first eight columns" in page
    assert "An analogue, not a replication" in page
    cells = pd.read_csv(output.parent / "tables" / "estrella.table_4.csv")
    assert set(cells["verdict"]) == {"misprint"}


def test_each_paper_leads_with_its_claim_and_a_verdict(quick):
    output, _, papers = quick
    found = pd.read_csv(output.parent / "tables" / "replication-summary.csv", index_col="paper")
    in_part = found.index[found["verdict"] != "holds"]
    assert found["verdict"][in_part].to_dict() == {
        "valle-e-azevedo": "holds in part",
        "marczak-gomez": "holds in part",
    }
    page = html.unescape(output.read_text(encoding="utf-8"))
    for name, paper in papers.items():
        lead = page.partition(f'id="{name}"')[2].partition("<table")[0]
        assert paper.printed["claim"] in lead
        assert paper.sentence in lead
        assert any(claim.required for claim in paper.main_claims)


def test_the_rightly_read_tables_are_reproduced(quick):
    read = {
        "kaiser-maravall": ["table_5_1", "periods_in_text", "table_6_3_growth"],
        "estrella": ["table_1", "table_2", "table_3"],
        "valle-e-azevedo": ["table_5"],
    }
    for paper, names in read.items():
        assert {quick[2][paper].tables[name].verdict for name in names} == {"reproduced"}
    assert quick[2]["kaiser-maravall"].tables["table_5_1"].counts == Counter(agrees=140)


def test_identities_and_chance_are_not_counted(quick):
    estrella, kaiser = quick[2]["estrella"], quick[2]["kaiser-maravall"]
    assert sum(table.counts["uncounted"] for table in estrella.tables.values()) == 12 + 12 + 4
    assert estrella.counts.total() == 7
    assert kaiser.tables["table_3_2_sd"].verdict == "not reproduced"
    cells = kaiser.tables["table_4_3"].cells.values()
    assert {cell.verdict for cell in cells if "X11" in cell.column} == {
        "not reproduced",
        "uncounted",
    }


def test_the_manual_has_todays_verdicts_and_counts(quick):
    manual = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    for name, paper in quick[2].items():
        counts = " | ".join(str(paper.counts[each]) for each in verdicts.TABLE_VERDICTS[:-1])
        assert f"| `{name}` | {paper.verdict} | {counts} |" in manual


def test_every_table_and_chart_has_its_own_file(quick):
    output, _, papers = quick
    for name, paper in papers.items():
        shown = sum(len(items) for _, items in paper.blocks)
        assert len(list((output.parent / "tables").glob(f"{name}.*"))) == shown + 1  # the claims
    cycles = pd.read_csv(output.parent / "tables" / "marczak-gomez.cycles.csv")
    table = pd.read_csv(output.parent / "tables" / "marczak-gomez.section_3_2.csv")
    assert table["ours"][0] == pytest.approx(cycles["IPI"].std(), rel=1e-5)


def test_a_chart_cannot_take_a_tables_name():
    paper, numbers = Replication("x", {"tables": {"a": {}}}), pd.DataFrame({"b": [1.0]})
    paper.add(Table("a", numbers))
    with pytest.raises(ValueError, match=r"share the file x\.a\.csv"):
        paper.add(lines("a", "", numbers, ""))


@pytest.mark.parametrize(
    ("second", "sentence"),
    [
        (Claim("B.", "", True, DATA, "b", False), "Holds: a; b."),
        (Claim("B.", "", False, DATA, "", False), "Holds: a."),
        (Claim("B.", "", False, SIMILAR_DATA, "b", False), "Holds in part: a; but b."),
        (Claim("B.", "", False, DATA, "b", False), "Does not hold on today's data: a; but b."),
        (Claim("B.", "", False, THEORY, "b"), "Fails: a; but b."),
        (Claim("B.", "", False, THEORY), "Fails: a; but we do not find “B”."),
    ],
)
def test_the_verdict_follows_from_the_claims(second, sentence):
    paper = Replication("x", {}, [Claim("A.", "", True, THEORY, "a"), second])
    assert paper.sentence == sentence
    assert bool(paper.failures) == sentence.startswith("Fails")


def test_every_judged_cell_can_fail(quick):
    for paper in quick[2].values():
        for judged in paper.tables.values():
            if judged.cells and not judged.table.analogue:
                wrong = judged.table._replace(values=np.pi + 2 * judged.table.values.abs())
                assert {c.verdict for c in verdicts.judge(wrong, judged.entry)} == {"fails"}


def test_a_disputed_cell_is_held_to_its_recomputed_value():
    dispute = {"verdict": "misprint", "evidence": "", "recomputed": ", a\nx, 0.250"}
    entry = {"printed": ", a\nx, 0.52", "disputes": [dispute]}
    found = [
        next(verdicts.judge(Table("", pd.DataFrame({"a": {"x": ours}})), entry)).verdict
        for ours in (0.524, 0.526, 0.2504, 0.251, np.nan)
    ]
    assert found == ["agrees", "fails", "misprint", "fails", "fails"]


def test_van_nordens_two_cases_come_to_the_recomputed_values():
    np.testing.assert_allclose(
        van_norden.productivity().values["ARMA"][1:], [4.08, 2.144, 1.936, 0.725, 0.903], atol=5e-4
    )
    gaps = van_norden.gdp().values["ARMA"] - [2008.9, 168.8, 90.29, 78.53, 0.731, 0.870]
    assert (gaps.abs() <= [0.05, 0.05, 0.005, 0.005, 0.0005, 0.0005]).all()


def test_valle_e_azevedos_table_5_comes_to_the_recomputed_values(quick):
    ours = [values(quick, "valle-e-azevedo", name) for name in ("table_5", "table_5_multivariate")]
    recomputed = [
        [0.497, 1.021, 0.557, 0.308, 1.274, 0.466],
        [0.770, 0.650, 0.738, 0.700, 0.715, 0.707],
        [0.781, 0.641, 0.746, 0.716, 0.702, 0.724],
        [0.776, 0.644, 0.738, 0.724, 0.692, 0.707],
    ]
    np.testing.assert_allclose(pd.concat(ours), recomputed, atol=0.001)


def test_the_modified_filter_beats_x11_then_hp_by_more_than_chance(quick):
    table = values(quick, "kaiser-maravall", "modified_against_x11")
    gains = table["Gain over plain"] / table["Its standard error"]
    assert (gains[["Mean squared revision", "False turns"]] > 2.5).all()


def test_the_monte_carlos_short_cut_agrees_with_fitting_every_draw():
    cell, rng = Cell(True, (2, 8), "strong", 3), np.random.default_rng(1)
    table = simulate(cell, 5000, 100)
    np.testing.assert_allclose(table["correlation", KNOWN], table["exact", KNOWN], atol=0.015)
    data, ideal = cell.draw(rng, 400)
    last = [cell.extract(sample, nc.Kernel(4)).cycle[-1] for sample in data]
    direct = np.corrcoef(last, ideal[:, 0])[0, 1]
    assert table["correlation", FITTED][0] == pytest.approx(direct, abs=0.06)
    lead = np.corrcoef(np.diff(data[:, :, 0]).ravel(), data[:, :-1, 1].ravel())[0, 1]
    assert lead == pytest.approx(0.85, abs=0.01)


def test_marczak_and_gomez_on_their_own_data_is_a_replication(monkeypatch):
    monkeypatch.setattr(marczak_gomez, "ENDS", {"2007-09": 2008})  # each is another fit
    sources = Sources(reference("reference/marczak-gomez/data.csv"))
    paper = replication.run_paper("marczak-gomez", sources, quick=True)
    assert paper.failures == []
    assert paper.counts == Counter({"reproduced": 2, "in part": 2})


def test_given_covariates_turn_the_analogue_into_a_replication(tmp_path):
    for name, source in (("CUMFNS", "AWHMAN"), ("HELPWANT", "HOUST")):
        us(source).rename(name).to_csv(tmp_path / f"{name}.csv", index_label="date")
    tables = [f for f in valle_e_azevedo.application(Sources(tmp_path)) if isinstance(f, Table)]
    assert not any(table.analogue for table in tables)


def test_the_command_exits_1_on_data_that_miss_the_tolerance(tmp_path, capsys):
    us("PCECC96").rename("GDPC1").to_csv(tmp_path / "wrong.csv", index_label="date")
    with pytest.raises(SystemExit, match="1"):
        replicating.run("Estrella 2007", tmp_path / "wrong.csv", tmp_path / "r.html", True)
    assert "Outside its tolerance: estrella, Table 7" in capsys.readouterr().err
    assert "outside the tolerance</h1>" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("paper", "data", "message"),
    [
        ("estrela", None, "Did you mean 'estrella'"),
        ([], None, "at least one"),
        ("estrella", ROOT / "data" / "HOUST.csv", "nothing that is used"),
        ("estrella", ROOT / "absent.csv", "absent.csv"),
    ],
)
def test_bad_input_is_named(paper, data, message, tmp_path):
    with pytest.raises(nc.InputError, match=message):
        replicate(paper, tmp_path / "r.html", data)


def test_a_given_series_must_cover_the_sample(tmp_path):
    us("GDPC1")["1980":].to_csv(tmp_path / "late.csv", index_label="date")
    with pytest.raises(nc.InputError, match="1958Q3 is not"):
        replicate("estrella", tmp_path / "r.html", tmp_path / "late.csv")


def test_one_papers_gdp_is_not_taken_for_anothers(tmp_path):
    np.log(us("GDPC1")).rename("GDP").to_csv(tmp_path / "logs.csv", index_label="date")
    sources = Sources(tmp_path / "logs.csv")
    assert replication.run_paper("estrella", sources, quick=True).failures == []
    assert not sources.used
