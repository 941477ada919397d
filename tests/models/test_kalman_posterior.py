"""The Kalman pass, for large states and many gaps, against the whitening projection."""

import numpy as np
import pandas as pd
import pytest
from support import dated, simulate

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
MODEL = "nowcycle.models.bvar.model"


def ragged(count, months, seed=0):
    """Monthly covariates of very different sizes, with their own starts, ends and holes."""
    rng, covariates = np.random.default_rng(seed), {}
    for i in range(count):
        z = simulate(months, [0.6], d=0, seed=i + 1) + simulate(months, [0.4], d=0)
        z[rng.integers(months, size=3)] = np.nan
        z = dated(z * 10.0 ** rng.integers(-6, 6), "1968-01", "M")
        covariates[f"z{i}"] = z.iloc[rng.integers(60) : months - rng.integers(9)]
    return covariates


def assert_both_ways_agree(monkeypatch, x, target, model, covariates, **options):
    fitted, tables, weights = model.fit(x, covariates, **options), [], []
    for least in (0, 10**9):
        monkeypatch.setattr(f"{MODEL}._MANY_STATES", least)
        monkeypatch.setattr(f"{MODEL}._MANY_GAPS", least)
        result = nc.extract(x, target, fitted, covariates, horizon=3, **options)
        table = result.to_frame()
        table[["se", "trend_se"]] **= 2
        table["variance"] = result.reliability()["target_variance"].to_numpy()
        table["one"], table["its_se"] = result.at(x.index[20], "trend")
        tables.append(table.assign(its_se=table["its_se"] ** 2))
        asked = [(None, "cycle"), (x.index[0], "trend"), (x.index[31], "trend")]
        asked.append((table.index[-1], "cycle"))
        cells = pd.concat([result.weight_table(*each) for each in asked])
        weights.append(cells["weight"] * cells["departure"])
    pd.testing.assert_series_equal(*weights, rtol=1e-8, atol=1e-8)
    pd.testing.assert_frame_equal(*tables, rtol=1e-10, atol=1e-8)


@pytest.mark.parametrize("differences", [0, 1])
@pytest.mark.parametrize("how", ["mean", "sum", "point"])
def test_finer_covariates_with_ragged_edges(monkeypatch, differences, how):
    x = dated(simulate(60, [0.4], d=differences, mean=0.5))
    x.iloc[[0, 1, 7, 30, 31, 32, 34, -1]] = np.nan
    model, covariates = nc.Bvar(differences=differences), ragged(3, 215)
    assert_both_ways_agree(monkeypatch, x, nc.BandPass(), model, covariates, aggregation=how)


@pytest.mark.parametrize("target", [nc.BandPass(), nc.HodrickPrescott(), nc.Weights({-2: 1, 1: 3})])
def test_gaps_in_several_batches(monkeypatch, target):
    x = dated(simulate(420, [0.4], mean=0.2), "1970-01", "M")
    x.iloc[2::5] = x.iloc[200:260] = np.nan
    yearly = {"yearly": dated(simulate(30, d=0, seed=9), "1972", "Y")}
    assert_both_ways_agree(monkeypatch, x, target, nc.Bvar(), ragged(2, 450) | yearly)


def test_a_state_that_is_larger_than_the_span_of_its_echoes(monkeypatch):
    """The sample is long enough that the doubt about the first fading sums dies out."""
    x = dated(simulate(200, [0.4], mean=0.5))
    assert_both_ways_agree(monkeypatch, x, nc.BandPass(), nc.Bvar(), ragged(14, 630))
