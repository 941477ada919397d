import shutil

import pytest
from support import ROOT

import nowcycle as nc
from nowcycle.study.config.loading import load_study
from nowcycle.study.config.schema import Indicator

CONFIG = """\
version: 1
sources:
  - file: "*.csv"
series:
  gdp: {source: GDPC1, transform: log}
indicators:
  gap:
    series: gdp
    target: {kind: BandPass, low: 6, high: 32}
    exclude: [[2020-03-01, 2021]]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "data/2022/GDPC1.csv", tmp_path)

    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "c.yaml").write_text(text, encoding=encoding)
        return load_study(tmp_path / "c.yaml", overrides)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_loads_however_it_was_saved_and_takes_overrides(load, encoding):
    study = load(CONFIG, encoding, indicators={"gap": {"horizon": 2}})
    gap = study.config.indicators["gap"]
    assert (gap.horizon, gap.exclude, study.sources_of("gap")) == (
        2,
        [["2020-03-01", 2021]],
        ["GDPC1"],
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("transform", "tranform", "line 5, at series.gdp.tranform.*Did you mean 'transform'"),
        ("indicators", "indicator", "line 6, at indicator.*Did you mean 'indicators'"),
        (": log", ": logs", "line 5, at series.gdp.transform.*Did you mean 'log'"),
        ("GDPC1", "GDPC", "line 5, at series.gdp.source.*Did you mean 'GDPC1'"),
        ("transform: log", "column: GDPC2", "line 5, at series.gdp.column.*Did you mean 'GDPC1'"),
        ("series: gdp", "series: gpd", "line 8, at indicators.gap.series.*Did you mean 'gdp'"),
        ("BandPass", "bandpas", "line 9, at indicators.gap.target.*Did you mean 'BandPass'"),
        ("low: 6", "low: 60", "line 9, .*reversed"),
        ("2021]", "2019]", "line 10, .*reversed"),
        ("*.csv", "GDPC.csv", "line 3, .*no file 'GDPC.csv'. Did you mean 'GDPC1.csv'"),
        ("  gap:", "  ../gap:", "line 7, .*letters, digits"),
        (
            "    series: gdp",
            "    series: gdp\n    series: gdp",
            "line 9: indicators.gap.series is given twice",
        ),
        (
            "series: gdp",
            "series: gdp\n    covariates: [GDPC1]\n    model: Arima",
            "Arima takes no covariates",
        ),
        ("version: 1", "version: 2", "Upgrade nowcycle"),
        ("version: 1\n", "", "at version: this key is needed"),
        ("version: 1", "version: [1", "not valid YAML"),
        ("version: 1", "version: " + "[" * 50 + "]" * 50, "limit of 20 levels"),
    ],
)
def test_a_mistake_gets_its_place_and_the_nearest_right_name(load, old, new, message):
    with pytest.raises(nc.InputError, match=message):
        load(CONFIG.replace(old, new))


@pytest.mark.parametrize("uses", ["[*s, *s, *s]", "[{*s : 1}, {*s : 1}, {*s : 1}]"])
def test_aliases_of_a_long_text_count_towards_the_limit(load, uses):
    with pytest.raises(nc.InputError, match="1,000,000 bytes once its aliases"):
        load(f"title: &s {'x' * 300_000}\n{CONFIG}    beside: {uses}\n")


def test_a_study_may_be_one_part_of_a_larger_config(load):
    inner = "".join(f"  {line}\n" for line in CONFIG.splitlines())
    assert list(load(f"theirs: 1\nnowcycle:\n{inner}").config.indicators) == ["gap"]
    with pytest.raises(nc.InputError, match="line 7, at series.gdp.transform"):
        load(f"theirs: 1\nnowcycle:\n{inner}".replace(": log", ": ln"))


SUPPLY = """\
version: 1
sources: [{file: GDPC1.csv}]
series: {a: {source: GDPC1}, b: {source: GDPC1}, c: {source: GDPC1}, d: {source: GDPC1}}
indicators:
  cycle: {series: GDPC1}
  supply:
    series: GDPC1
"""
SHORT = """\
    method: production_function
    labour_share: 0.7
    unemployment: a
    employment: b
    population: c
    covariates: {capital: d}
budget: {balance: a, semi_elasticity: DEU}
fiscal_start: 4
"""
LONG = """\
    method: {kind: ProductionFunction, labour_share: 0.7}
    covariates: {unemployment: a, employment: b, population: c, capital: d}
    budget: {balance: a, semi_elasticity: DEU}
    fiscal_start: 4
"""


def test_the_keywords_of_python_are_keys_and_the_studys_budget_goes_to_its_first_gap(load):
    short, long = (load(SUPPLY + keys).config.model_dump() for keys in (SHORT, LONG))
    assert short == long


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{capital: d}", "{capital: d, population: a}", "population is given twice"),
        ("production_function", "{kind: ProductionFunction, labour_share: 0.6}", "given twice"),
        ("    method: production_function\n", "", "goes with method: ProductionFunction"),
        ("    population: c\n", "", "ProductionFunction needs population"),
        ("population: c", "populaton: c", "line 12, .*Did you mean 'population'"),
        ("population: c", "population: c\n    fiscal_start: 7", "at the top, and in supply"),
        ("fiscal_start: 4", "keep_history: true", "line 15, .*belongs under an indicator"),
        ("labour_share: 0.7", "assume: GDPC2.csv", "line 9, .*no file .*Did you mean 'GDPC1.csv'"),
        ("labour_share: 0.7", "judgement:\n      gap:\n        2019: (-1, 0.2)", "square brackets"),
    ],
)
def test_a_mistake_in_a_keyword_is_named(load, old, new, message):
    with pytest.raises(nc.InputError, match=message):
        load(SUPPLY + SHORT.replace(old, new))


def test_an_exponent_is_a_number_and_an_empty_key_has_its_default(load):
    keys = (
        "    method: {kind: hp, lamb: 4e5}\n    scenarios:\n      # Slump: {growth: {2027: -1}}\n"
    )
    entry = load(SUPPLY + keys).config.indicators["supply"]
    assert (entry.build(), entry.scenarios) == (nc.HpFilter(400_000), {})


def test_a_stored_config_keeps_an_economys_return_to_the_default():
    panel = Indicator(series="x", keep_history=True, by_economy={"GRC": {"keep_history": False}})
    stored = Indicator(**panel.model_dump(mode="json", exclude_defaults=True))
    assert [stored.of_economy(code).keep_history for code in ("GRC", "ITA")] == [False, True]
