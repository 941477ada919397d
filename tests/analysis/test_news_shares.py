import numpy as np
from support import dated, simulate

import nowcycle as nc


def test_two_overlapping_releases_each_get_their_shapley_value():
    x = dated(simulate(61))
    full = {name: x.diff() + dated(simulate(61, d=0, seed=i)) for i, name in enumerate("ab", 1)}
    fitted = nc.Kernel(2).fit(x, full)

    def knowing(released):
        covariates = {name: z if name in released else z[:-1] for name, z in full.items()}
        return nc.extract(x[:-1], None, fitted, covariates)

    none, a, b, both = (knowing(released).at()[0] for released in ("", "a", "b", "ab"))
    shares = nc.news(knowing(""), knowing("ab")).loc[["a", "b"], "releases"]
    np.testing.assert_allclose(2 * shares, [a - none + both - b, b - none + both - a])
