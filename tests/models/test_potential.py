"""The banded model of potential output against the dense formula, and its events."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import simulate

from nowcycle.models.potential.economy import measure
from nowcycle.models.potential.events import events_of_output, squared_jumps
from nowcycle.models.potential.settings import Settings
from nowcycle.models.potential.structure import Potential

SETTINGS = Settings()


def economy(per_year, size=48, seed=0):
    """It has a fall that is partly made up, a leap, gaps, a late covariate and a forecast."""
    cycle = 1.5 * simulate(size, ar=[0.7 ** (1 / per_year)], d=0, seed=seed) / per_year**0.5
    output = 500 + 2.5 * np.arange(size) / per_year + cycle
    output[20:] -= 5
    output[20] -= 9
    output[33:] += 15
    jobless = 7 - 0.5 * cycle + 0.2 * simulate(size, d=0, seed=seed + 1)
    jobless[20] += 6
    inflation = 2 + 0.3 * cycle + 0.5 * simulate(size, d=0, seed=seed + 2)
    output[[7, 8]] = output[-5:] = jobless[:6] = jobless[-4:] = inflation[[11, -2, -1]] = np.nan
    return output, {"unemployment": jobless, "inflation": inflation}


def solved(output, covariates, per_year, parameters=None):
    parameters = parameters or measure(output, covariates, per_year)
    return Potential(output, covariates, per_year, *parameters, SETTINGS)


def dense(output, covariates, per_year):
    """Each quantity is a mean (column 0) plus a matrix times independent normals, which are then
    conditioned on the data. The natural rate is a second regression, given the cycle."""
    own, indicators = measure(output, covariates, per_year)
    events = events_of_output(output, per_year, own, SETTINGS)
    size, h, s = len(output), 1 / per_year, SETTINGS
    columns = iter(np.eye(1 + 9 * size)[1:].reshape(9, size, -1))
    one, first = np.eye(1 + 9 * size)[0], np.arange(size) == 0
    lags = np.subtract.outer(np.arange(size), np.arange(size))

    def ar(yearly, sd, extra=0.0):
        kept = yearly**h
        variances = np.where(first, 1, 1 - kept**2) * sd**2 + extra
        return np.tril(kept ** np.abs(lags)) @ (np.sqrt(variances)[:, None] * next(columns))

    def walk(variances, start):
        shocks = np.sqrt(np.where(first, 1e6, variances))[:, None] * next(columns)
        return start * one + shocks.cumsum(axis=0), shocks

    cycle = ar(s.gap_persistence, s.gap_sd * own.scale, events.cycle)
    passing = ar(s.shock_persistence, 0.01 * own.scale, events.passing)
    spread = s.growth_sd * own.growth_spread * np.sqrt(h / (1 - s.growth_persistence ** (2 * h)))
    growth = own.long_run_growth * one + ar(s.growth_persistence, spread) + s.hysteresis * cycle
    level, steps = walk((0.01 * own.scale) ** 2 * h + events.step, output[0])
    trend = level + h * growth.cumsum(axis=0)
    maps = {"cycle": cycle + passing, "trend": trend, "completed": trend + cycle + passing}
    maps["potential_step"] = steps * (events.step > 0)[:, None]
    maps["potential_growth"] = growth + (steps - maps["potential_step"]) * ~first[:, None] / h
    readings = [maps["completed"]]
    for name, values in covariates.items():
        each = indicators[name]
        jumps = squared_jumps(values, each.threshold)
        maps[f"trend_{name}"], _ = walk(each.trend_sd**2 * h + each.lasting * jumps, 5)
        noise = ar(each.persistence, each.noise_sd, each.passing * jumps)
        readings.append(maps[f"trend_{name}"] + each.loading * cycle + noise)
    del maps["trend_unemployment"]

    data = np.concatenate([output, *covariates.values()])
    seen, data = np.vstack(readings)[~np.isnan(data)], data[~np.isnan(data)]
    inverse = np.linalg.pinv(seen[:, 1:], 1e-13)
    given_data = np.eye(len(one))
    given_data[1:, 0] = inverse @ (data - seen[:, 0])
    given_data[1:, 1:] -= inverse @ seen[:, 1:]
    maps = {name: each @ given_data for name, each in maps.items()}

    jobless, each = covariates["unemployment"], indicators["unemployment"]
    after_jumps = np.tril(s.shock_persistence ** (h * np.abs(lags)))
    after_jumps = after_jumps @ squared_jumps(jobless, each.threshold)
    weights = ~np.isnan(jobless) * h / ((s.natural_rate_noise * each.yearly_sd) ** 2 + after_jumps)
    changes = np.diff(np.eye(size), axis=0) / (s.natural_rate_sd * each.yearly_sd * h**0.5)
    covariance = np.linalg.inv(np.diag(weights) + changes.T @ changes)
    adjusted = np.outer(np.nan_to_num(jobless), one) - each.slope * cycle @ given_data
    own_error = np.pad(np.linalg.cholesky(covariance), ((0, 0), (len(one) - size, 0)))
    maps["natural_rate"] = covariance * weights @ adjusted
    # The ninth block of normals is not used above, so it is still free.
    maps["natural_rate"] = maps["natural_rate"] + own_error
    return maps


@pytest.mark.parametrize("per_year", [1, 4, 12])
def test_means_and_joint_errors_are_those_of_the_dense_formula(per_year):
    data = economy(per_year)
    ours, maps = solved(*data, per_year), dense(*data, per_year)
    assert ours.events.step.any()
    assert ours.events.passing.any()
    # Both stand in for a flat prior with a variance of about a million, and so agree to about 1e-4.
    close = {"atol": 1e-3, "rtol": 1e-4}
    for name, own in maps.items():
        np.testing.assert_allclose(ours.mean(name), own[:, 0], err_msg=name, **close)
        np.testing.assert_allclose(ours.variance(name), (own[:, 1:] ** 2).sum(axis=1), **close)
        found = ours.covariance_with({name: np.eye(len(own))})
        for other, theirs in maps.items():
            np.testing.assert_allclose(found[other], theirs[:, 1:] @ own[:, 1:].T, **close)
    weights = dict(zip(maps, np.random.default_rng(0).normal(size=(len(maps), 48)), strict=True))
    blocks = np.arange(48).reshape(-1, 4)
    sums = sum(weights[name][:, None] * own[:, 1:] for name, own in maps.items())[blocks].sum(
        axis=1
    )
    np.testing.assert_allclose(ours.variance_by_block(weights, blocks), (sums**2).sum(axis=1), 1e-3)


@pytest.mark.parametrize("name", ["cycle", "trend", "potential_growth"])
def test_the_triangle_is_what_shorter_samples_give(name):
    output, covariates = economy(4)
    parameters = measure(output, covariates, 4)
    whole = solved(output, covariates, 4, parameters)
    triangle = whole.chain.triangle(whole.combination(name), 0)
    for stop in (2, 5, 9, 21, 22, 34, 44, 48):
        then = solved(output[:stop], {k: v[:stop] for k, v in covariates.items()}, 4, parameters)
        np.testing.assert_allclose(triangle[:stop, stop - 1], then.mean(name), atol=1e-5)


def test_draws_have_the_posteriors_covariance():
    potential, count = solved(*economy(1), 1), 20_000
    gap = potential.combination("cycle")[0, -potential.chain.cells.shape[1] :]
    draws = gap @ potential.chain.errors(count, np.random.default_rng(0))
    expected = potential.covariance_with({"cycle": np.eye(48)})["cycle"]
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.abs((draws @ draws.T / count - expected) / scale).max() < 5 * np.sqrt(2 / count)


@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from([1, 4, 12]), st.integers(1, 47))
def test_no_event_looks_ahead(seed, per_year, stop):
    output, _ = economy(per_year, seed=seed)
    own, _ = measure(output, {}, per_year)
    whole, then = (events_of_output(x, per_year, own, SETTINGS) for x in (output, output[:stop]))
    np.testing.assert_array_equal(np.array(whole)[:, :stop], then)


@pytest.mark.parametrize("sign", [-1, 1])
def test_no_estimate_jumps_as_a_move_becomes_an_event(sign):
    output = 2.0 * np.arange(30)
    own = replace(measure(output + simulate(30), {}, 1)[0], mean_growth=2.0)
    threshold = own.scale * (SETTINGS.threshold if sign < 0 else SETTINGS.leap_threshold)
    last = np.arange(30) >= 25
    under, over = (
        solved(output + sign * (threshold + nudge) * last, {}, 1, (own, {}))
        for nudge in (-1e-7, 1e-7)
    )
    assert over.events.step.any()
    assert not under.events.step.any()
    np.testing.assert_allclose(over.mean("cycle"), under.mean("cycle"), atol=1e-4)


def test_an_economys_moments_are_recovered_and_one_year_of_ruin_hardly_moves_them():
    output = 1.5 * simulate(2000, mean=1)
    jobless = -0.4 * (output - 1.5 * np.arange(2000)) + 0.3 * simulate(2000, seed=1)
    output[1000:] -= 300
    own, indicators = measure(output, {"unemployment": jobless}, 1)
    # Winsorising takes 1% off a normal sd. The sampling errors are 0.024, 0.034 and 0.005.
    assert own.sd == pytest.approx(1.5, abs=0.09)
    assert own.mean_growth == pytest.approx(1.5, abs=0.1)
    assert indicators["unemployment"].slope == pytest.approx(-0.4, abs=0.02)


def test_a_covariate_that_moves_the_wrong_way_is_given_no_say():
    output = 2 * simulate(60, mean=1)
    _, indicators = measure(output, {"unemployment": output - 2 * np.arange(60)}, 1)
    assert indicators["unemployment"].loading == 0
