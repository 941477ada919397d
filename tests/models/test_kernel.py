import numpy as np
from statsmodels.tsa.stattools import acf
from support import dated, simulate

import nowcycle as nc


def test_persistent_growth_gets_the_lags_of_andrews_rule():
    x = simulate(400, [0.8])
    rho = acf(np.diff(x), nlags=1)[1]
    alpha = 4 * rho**2 / ((1 - rho) ** 2 * (1 + rho) ** 2)
    assert nc.Kernel().fit(dated(x)).lags == int(1.1447 * (alpha * 399) ** (1 / 3))
