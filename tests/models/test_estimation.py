from unittest import mock

import numpy as np
from scipy import optimize
from support import dated, simulate

import nowcycle as nc


def test_the_gradient_that_the_search_follows_is_that_of_its_objective():
    slope = 0.3 * simulate(40, d=2)
    x, z = (dated(seed * slope + simulate(40, seed=seed)) for seed in (1, 2))
    with mock.patch.object(optimize, "minimize", wraps=optimize.minimize) as search:
        nc.CommonSlope().fit(x, {"z": z})
    objective, start = search.call_args.args
    numerical = optimize.approx_fprime(start, lambda point: objective(point)[0], 1e-6)
    np.testing.assert_allclose(objective(start)[1], numerical, atol=1e-2)
