"""The papers' tables against recomputations that are kept outside the repository."""

import json

import numpy as np
import pytest
from support import reference

import nowcycle as nc
from nowcycle.papers import kaiser_maravall as km
from nowcycle.papers import valle_e_azevedo, verdicts

MOMENTS = ["mean", "sd", "skewness", "kurtosis"]
PAIRS = [
    "trend and cycle",
    "trend and seasonal",
    "trend and irregular",
    "cycle and seasonal",
    "cycle and irregular",
    "seasonal and irregular",
    "irregular and trend-cycle",
]
SECTION_6_2 = ["θ_p1", "θ_p2", "θ_s1", "θ_s2", "θ_s3", "V_m", "V_c", "V_s", "V_u", "θ_n1", "θ_n2"]
SECTION_6_2 += ["V_m from n", "V_c from n"]

# Our values, in the order of each reference table's cells.
EXACT = {
    "hp_reduced_form": lambda: km.hp_reduced_form().values.iloc[:, :5],
    "appendix_A2": lambda: km.appendix_a2().values,
    "table_3_1": lambda: km.table_3_1().values[:3],
    "section_3_1_text": lambda: km.table_3_1().values[3:] / [100, 1],
    "table_3_2": lambda: np.dstack([table.values for table in km.table_3_2()]),
    "table_4_3": lambda: km.table_4_3().values.T,
    "table_4_5": lambda: km.table_4_5().values,
    "table_4_6": lambda: km.table_4_6().values,
    "periods_in_text": lambda: km.periods_in_text().values,
    "appendix_B3": lambda: km.appendix_b3().values.T,
    "section_6_2_CR": lambda: km.section_6_2().values.loc[SECTION_6_2],
    "table_6_2": lambda: km.table_6_2().values.loc[PAIRS],
    "table_6_3_revisions": lambda: km.tables_6_3()[0].values,
    "table_6_3_growth": lambda: km.tables_6_3()[1].values * 1.96 / 2,
    "section_6_4": lambda: km.section_6_4().values,
}

# The reference takes these cells as the text has them; test_readings.py has ours.
REREAD = {"table_4_3": slice(64, None), "periods_in_text": 2}


def in_reference_order(name, table):
    if name == "table_4_4":
        return table.to_numpy().ravel()
    extra = table.loc["Cycle", ["share significant", "mean F"]] if name == "table_4_2" else []
    moments = table.loc[["Input", "Cycle"], MOMENTS].to_numpy().ravel()
    return np.concatenate([moments, table["mean size"], extra])


@pytest.fixture(scope="module")
def recomputed():
    tables = json.loads(reference("reference/kaiser-maravall/tables.json").read_text())["tables"]
    assert set(tables) == {*EXACT, "table_5_1", "table_4_1", "table_4_2", "table_4_4"}
    return {name: [cell["recomputed"] for cell in own["cells"]] for name, own in tables.items()}


@pytest.mark.parametrize("name", EXACT)
def test_kaiser_and_maravalls_exact_tables(name, recomputed):
    # A spectral peak is found on a grid, and is flat at its top.
    peaks = name in ("table_4_5", "periods_in_text", "section_6_4")
    ours, theirs = (
        np.delete(each, REREAD.get(name, []))
        for each in (np.ravel(EXACT[name]()), recomputed[name])
    )
    np.testing.assert_allclose(ours, theirs, rtol=2e-5 if peaks else 1e-6, atol=1e-9)


def test_kaiser_and_maravalls_simulations(recomputed):
    for table in (*km.tables_4_1_and_4_4(10_000), km.table_4_2(10_000)):
        ours, spread = (in_reference_order(table.name, t) for t in (table.values, table.spread))
        np.testing.assert_array_less(np.abs(ours - recomputed[table.name]), spread)


def test_valle_e_azevedos_cf_rows_come_from_the_gdp_of_his_day():
    vintages = nc.read_vintages(reference("data/vintages/ROUTPUTQvQd.xlsx"))
    gdp = 100 * np.log(vintages.loc["1967Q1":"2005Q2", "2005-07":].iloc[:, 0]).rename("GDP")
    printed = verdicts.parse(
        verdicts.read_printed("valle_e_azevedo")["tables"]["table_5"]["printed"]
    )
    for row, model in (("CF random walk", nc.RandomWalk()), ("CF estimated", nc.Kernel(6))):
        triangle = valle_e_azevedo.retrended_revisions(gdp, model)
        for year in ("1972", "1988"):
            ours = nc.revision_statistics(
                nc.real_time(triangle)[year:"2002Q2"], triangle.iloc[:, -1]
            )
            for measure, label in valle_e_azevedo.MEASURES.items():
                theirs = float(printed[row, f"{label} {year}"])
                assert ours[measure] == pytest.approx(theirs, abs=0.01)
