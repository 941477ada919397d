"""Models made of other models."""

import numpy as np
import pandas as pd
import pytest
from support import (
    GDP,
    MONTHLY,
    WALK,
    dated,
    log_us,
    simulate,
)

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore:.*standard deviations in")


def test_a_pool_is_the_weighted_mean_with_the_error_of_the_mixture():
    members = [nc.extract(GDP, model=WALK), nc.extract(GDP, None, nc.Kernel(), MONTHLY)]
    pool = nc.extract(GDP, None, nc.Pool([WALK, nc.Kernel()], [1, 3]), MONTHLY)
    a, b = (member.cycle for member in members)
    np.testing.assert_allclose(pool.cycle, a / 4 + 3 * b / 4)
    np.testing.assert_allclose(
        pool.se**2, members[0].se ** 2 / 4 + 3 * members[1].se ** 2 / 4 + 3 * (a - b) ** 2 / 16
    )


def test_the_leading_covariate_is_chosen_from_among_noise(tmp_path):
    x = dated(simulate(240))
    candidates = {f"noise {i}": dated(simulate(240, d=0, seed=i)) for i in range(1, 6)}
    candidates["leader"] = x.diff(2).shift(-3) + dated(simulate(240, d=0, seed=9))
    nc.BestCovariates().fit(x, candidates).to_parquet(tmp_path / "m.parquet")
    assert nc.load_model(tmp_path / "m.parquet").describe().endswith("using leader")


X, HOURS = GDP["1995":"2005"], log_us("HOANBS").diff().dropna()


def test_an_arima_in_a_pool_keeps_its_dates_when_a_covariate_starts_earlier():
    arima = nc.Arima((1, 1, 0))
    pool, alone = nc.Pool([arima, nc.Kernel()]).fit(X, {"z": HOURS}), arima.fit(X)
    pd.testing.assert_series_equal(pool.members[0].forecast(2), alone.forecast(2))
    pd.testing.assert_series_equal(pool.members[0].residuals, alone.residuals)
    assert f"Ljung-Box: {alone.diagnostics()['Ljung-Box']:.6g}" in repr(pool)


def test_fitted_members_each_take_their_own_covariates():
    both = {"z": HOURS, "w": MONTHLY["starts"]}
    members = {name: nc.Kernel().fit(X, {name: z}) for name, z in both.items()}
    cycles = [nc.extract(X, None, members[name], {name: z}).cycle for name, z in both.items()]
    pool = nc.Pool(list(members.values()))
    np.testing.assert_allclose(nc.extract(X, None, pool, both).cycle, np.mean(cycles, axis=0))
    with pytest.raises(nc.InputError, match="No member uses the covariate 'v'"):
        nc.extract(X, None, pool, both | {"v": HOURS**2})


def test_best_covariates_on_an_array_judges_by_the_given_band():
    x, z, band = simulate(120), simulate(120, d=0, seed=1), nc.BandPass(4, 20)
    given, told = (nc.BestCovariates(), nc.BestCovariates(target=band))
    np.testing.assert_array_equal(*(nc.extract(x, band, m, z).cycle for m in (given, told)))
