"""What holds for every model."""

import copy

import numpy as np
import pandas as pd
import pytest
from support import ROOT, WALK, dated, log_us, simulate

import nowcycle as nc
from nowcycle.methods.registry import methods
from nowcycle.sources.storage import KINDS, stored_keys

BAND, X = nc.BandPass(6, 32), dated(simulate(60, mean=0.5))
DATED = {
    "Arima": lambda at: nc.Arima((1, 1, 0), outliers=[("LS", at)]),
    "Bvar": lambda at: nc.Bvar(),
    "CommonSlope": lambda at: nc.CommonSlope(breaks=[at]),
    "Pool": lambda at: nc.Pool([WALK, nc.Bvar()]),
}


@pytest.mark.parametrize("model", DATED.values(), ids=DATED)
def test_a_model_that_holds_dates_refuses_another_kind_of_index(model):
    array, years = X.to_numpy(), X.set_axis(range(1950, 2010))
    for x, at, other in ((X, "1980Q1", array), (array, 40, X), (years, 1990, array)):
        with pytest.raises(nc.InputError, match="holds dates"):
            nc.extract(other, BAND, model(at).fit(x))


@pytest.mark.parametrize("model", [WALK, nc.Kernel(), nc.Arima((1, 1, 0))], ids=repr)
def test_a_model_that_holds_none_takes_an_array(model):
    fitted = model.fit(X)
    np.testing.assert_allclose(*(nc.extract(x, BAND, fitted).cycle for x in (X, X.to_numpy())))


@pytest.mark.parametrize(
    "model", [None, nc.Bvar(), nc.Kernel(), nc.Arima(), nc.CommonSlope(), WALK], ids=repr
)
def test_empty_rows_at_either_end_change_no_fit(model):
    x = log_us("HOANBS").diff()["1950":"1958"]
    padded = x.reindex(pd.period_range("1945", "1962", freq="Q"))
    plain = nc.extract(x, model=model).cycle
    for other in (nc.extract(x, model=model, horizon=12), nc.extract(padded, model=model)):
        np.testing.assert_allclose(other.cycle[x.index], plain, atol=1e-4)


def test_a_result_does_not_change_with_the_callers_objects():
    x, z, exclude = X.to_numpy().copy(), simulate(60, d=0, seed=1), [3]
    old = nc.extract(x, BAND, nc.Kernel(), z, exclude=exclude)
    expected = old.cycle[-1], 2 * old.weights()[-1, 0]
    x[-1] += 2
    exclude.append(58)
    table = nc.news(old, nc.extract(x, BAND, old.model, z, exclude=[3]))
    assert (table.attrs["before"], table.loc["x", "revisions"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda a: nc.Projection(BAND, nc.Arima((1, 1, 0), ar=a)),
        lambda a: nc.Projection(BAND, nc.CommonSlope((), [1], a, a, 0.1)),
        lambda a: nc.Projection(BAND, nc.Pool([WALK], a)),
        lambda a: nc.Projection(nc.Weights(a), WALK),
    ],
)
def test_settings_and_parameters_do_not_change_with_the_callers_arrays(make):
    given = np.array([0.4])
    method = make(given)
    fitted, expected = method.fit(X), nc.extract(X, method=copy.deepcopy(method)).cycle
    given[0] = -0.9
    for each in (method, fitted):
        pd.testing.assert_series_equal(nc.extract(X, method=each).cycle, expected)


def test_a_file_names_a_model_by_its_tag_so_its_class_can_be_renamed(tmp_path):
    fitted = WALK.fit(X)
    fitted.to_parquet(tmp_path / "walk.parquet")
    assert b"FittedRandomWalk" not in (tmp_path / "walk.parquet").read_bytes()
    assert nc.load_model(tmp_path / "walk.parquet") == fitted


def test_no_tag_and_no_stored_key_is_ever_lost():
    methods()
    for line in (ROOT / "tests/released/stored-keys.txt").read_text().splitlines():
        tag, *keys = line.split()
        assert set(keys) <= set(stored_keys(KINDS[tag]))
