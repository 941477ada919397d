"""Data with no cycle in them get one notice or one InputError, from every method and model."""

import warnings

import numpy as np
import pytest
from support import GDP, dated, simulate

import nowcycle as nc
from nowcycle.methods.registry import methods
from nowcycle.models import MODELS

MEMBERS = {"Ensemble": [[nc.HpFilter(), nc.Projection()]], "Pool": [[nc.RandomWalk(), nc.Kernel()]]}
MEMBERS["Custom"] = [lambda x: x - x.rolling(5, center=True, min_periods=1).mean()]
EVERY = {name: kind(*MEMBERS.get(name, ())) for name, kind in (methods() | MODELS).items()}
EVERY = {name: each for name, each in EVERY.items() if not each.traits.required_covariates}
TIME, WALK, NOISE = np.arange(48.0), simulate(48, mean=0.5), simulate(48, d=0, seed=1)
NO_CYCLE, SIZE = "no cycle|no shocks", "power of ten"
SERIES = {
    "zeros": (0 * TIME, NO_CYCLE),
    "a constant": (0 * TIME + 5.1, NO_CYCLE),
    "a line": (3 + 0.1 * TIME, NO_CYCLE),
    "a line with gaps": (np.where(TIME % 17 == 3, np.nan, 3 + 0.1 * TIME), NO_CYCLE),
    "a logged exponential": (100 * np.log(2e4 * 1.007**TIME), NO_CYCLE),
    "a parabola": (0.1 * TIME**2, NO_CYCLE),
    "a step": (1.0 * (TIME > 30), NO_CYCLE),
    "seasons alone": (TIME + TIME % 4, NO_CYCLE),
    "moves lost in rounding": (WALK + 1e19, NO_CYCLE),
    "eight quarters": (WALK[:8], "has only|too short"),
    "huge": (WALK * 1e200, SIZE),
    "tiny": (WALK * 1e-200, SIZE),
    "one huge value": (np.where(TIME == 20, 1e200, WALK), SIZE),
}
COVARIATES = {"zeros": 0 * TIME, "a constant": 0 * TIME + 2, "huge": NOISE * 1e200}
COVARIATES |= {"tiny": NOISE * 1e-200}


def keyword(name):
    return {"model" if name in MODELS else "method": EVERY[name]}


def said(work):
    """All that the user is told. Any other error or warning fails the test."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", nc.NowcycleWarning)
        try:
            if isinstance(result := work(), nc.Result):
                assert not np.isinf(result.to_frame()).any(axis=None)
        except nc.InputError as error:
            return [str(each.message) for each in caught] + [str(error)]
    return [str(each.message) for each in caught]


def assert_one(pattern, work):
    (text,) = said(work)
    assert any(part in text for part in pattern.split("|")), text


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("case", SERIES)
def test_a_degenerate_series(name, case):
    x, pattern = dated(SERIES[case][0]), SERIES[case][1]
    assert_one(pattern, lambda: nc.extract(x, **keyword(name)))


@pytest.mark.parametrize("name", EVERY)
def test_fit_and_apply_say_the_same(name):
    with nc.notices.collecting():
        fitted = EVERY[name].fit(dated(WALK))
    key = "model" if name in MODELS else "method"
    for case in ("a line", "eight quarters", "huge"):
        x, pattern = dated(SERIES[case][0]), SERIES[case][1]
        assert_one(pattern, lambda x=x: EVERY[name].fit(x))
        assert_one(pattern, lambda x=x: nc.extract(x, **{key: fitted}))


@pytest.mark.parametrize("name", [name for name, each in EVERY.items() if each.takes_covariates])
@pytest.mark.parametrize("case", COVARIATES)
def test_a_degenerate_covariate(name, case):
    covariates = {"odd": dated(COVARIATES[case])}
    assert_one("odd", lambda: nc.extract(dated(WALK), covariates=covariates, **keyword(name)))


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("case", ["a constant", "huge"])
def test_a_backtest(name, case):
    x, pattern = dated(SERIES[case][0]), SERIES[case][1]
    assert_one(pattern, lambda: nc.backtest(x, start=x.index[-2], jobs=1, **keyword(name)))


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("size", [1e-98, 1e98])
def test_whatever_size_is_let_through_is_computed_rightly(name, size):
    x = dated(WALK - WALK.mean())
    if name == "OutputGap":  # it leans on what is usual in per cent, where a series looks so
        x *= 0.01
        size *= 100 if size < 1 else 1
    with nc.notices.collecting():
        plain, scaled = (nc.extract(each, **keyword(name)).cycle for each in (x, x * size))
    np.testing.assert_allclose(scaled / size, plain, atol=0.01)


def test_the_output_gap_and_an_assumed_path():
    assert_one(NO_CYCLE, lambda: nc.output_gap(dated(TIME), unemployment=dated(WALK)))
    assert_one("leans towards zero", lambda: nc.output_gap(GDP[:8]))
    assert_one("own units", lambda: nc.output_gap(GDP, assume=[1e200]))


def test_series_that_are_too_far_apart_in_size():
    covariates = {"z": dated(NOISE * 1e90)}
    assert_one("too far apart", lambda: nc.extract(dated(WALK * 1e-90), covariates=covariates))


def test_a_staircase_does_not_get_a_silent_band_of_zero_or_none():
    x = dated(np.arange(64.0) // 12)
    assert_one("only by jumps", lambda: nc.extract(x, model=nc.Arima()))
    assert_one("no band", lambda: nc.extract(x, method=nc.BeveridgeNelson()))


def test_a_failure_of_the_arithmetic_is_an_input_error(monkeypatch):
    monkeypatch.setattr(nc.RandomWalk, "estimate", lambda *_: np.linalg.cholesky([[-1.0]]))
    assert_one("too regular", lambda: nc.extract(GDP, model=nc.RandomWalk()))


def test_four_years_of_real_data_draw_no_notice():
    assert said(lambda: nc.extract(GDP["2016":])) == []
