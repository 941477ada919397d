import numpy as np
import pandas as pd
import pytest
from scipy import fft, stats
from support import dated, simulate

import nowcycle as nc

FINAL = dated(np.sin(np.arange(150) / 3))


def test_diebold_mariano_is_students_t_on_the_first_cosine_transforms():
    a, b = (simulate(150, [0.5], d=0, seed=seed) for seed in (0, 1))
    transforms = fft.dct(b**2 - a**2, norm="ortho")
    statistic = transforms[0] / np.sqrt(np.mean(transforms[1:12] ** 2))  # 0.4 × 150^(2/3) = 11.3
    row = nc.score({"cf": FINAL + a, "b": FINAL + b}, FINAL).loc["b"]
    assert row["dm"] == pytest.approx(statistic)
    assert row["p_value"] == pytest.approx(2 * stats.t.sf(abs(statistic), 11))


def test_normal_errors_with_the_stated_se_are_covered_nine_times_in_ten():
    run = pd.DataFrame({"cycle": FINAL + stats.norm.ppf((np.arange(150) + 0.5) / 150), "se": 1.0})
    assert nc.score({"cf": run}, FINAL).loc["cf", "coverage"] == pytest.approx(0.9, abs=1 / 149)
