"""Scores, and the statistics of revisions."""

import numpy as np
import pandas as pd
import pytest
from support import (
    GDP,
    WALK,
    dated,
    simulate,
)

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore:.*standard deviations in")


def test_scores_on_a_case_that_can_be_worked_by_hand():
    final = dated(np.sin(2 * np.pi * np.arange(200) / 20))
    late = pd.DataFrame({"cycle": final.shift(1), "se": 0.1})
    table = nc.score({"cf": 0.5 * final, "late": late}, final)
    assert table.loc["cf", ["rmse", "correlation", "turn_delay"]].tolist() == pytest.approx(
        [0.5 / 2**0.5, 1, 2], abs=0.002
    )
    assert table.loc["late", "relative_rmse"] == pytest.approx(4 * np.sin(np.pi / 20), abs=0.005)
    assert table.loc["late", ["coverage", "turns_found", "turn_delay"]].tolist() == pytest.approx(
        [0.4, 1, 3], abs=0.01
    )
    assert table.loc["late", "dm"] < -3


def test_diebold_mariano_keeps_its_size_on_persistent_errors():
    def rejects(seed):
        a, b = (dated(simulate(180, [0.8], d=0, seed=2 * seed + i)) for i in range(2))
        return (
            nc.score({"cf": a, "b": b}, dated(1e-3 * np.sin(np.arange(180)))).loc["b", "p_value"]
            < 0.1
        )

    assert 0.04 < np.mean([rejects(seed) for seed in range(150)]) < 0.18


def test_arrays_are_scored_with_arrays_and_refused_beside_dates():
    x, band = simulate(80), nc.BandPass(6, 32)
    run, final = nc.backtest(x, band, WALK, start=60), nc.cf_filter(x, 6, 32).cycle
    rmse = np.sqrt(np.mean((run["cycle"].to_numpy() - final[60:]) ** 2))
    assert nc.score({"cf": run}, final).loc["cf", "rmse"] == pytest.approx(rmse)
    for judge in (lambda a, b: nc.score({"cf": a}, b), nc.revision_statistics):
        with pytest.raises(nc.InputError, match="has quarters and .* has no dates"):
            judge(dated(x), final)


@pytest.mark.parametrize("later", [0, 3])
@pytest.mark.parametrize("relabel", [lambda x: x, pd.Series.to_timestamp])
def test_real_time_matches_rows_and_columns_by_label(later, relabel):
    x = relabel(GDP[:60])
    table = nc.extract(x, model=WALK).revisions()
    for part in (table.iloc[:, 20:], table.iloc[20:], table.iloc[::-1, 1 + later :: 2]):
        assert nc.real_time(part, later)[x.index[41]] == table.iloc[41, 41 + later]
    assert nc.real_time(table.iloc[:, 20:], later).iloc[: 20 - later].isna().all()


def test_revision_statistics_worked_by_hand():
    final = dated([2.0, -2, 2, -2])
    statistics = nc.revision_statistics(dated([1.0, -1, -1, -1]), final)
    assert statistics.tolist() == pytest.approx([3**-0.5, (11 / 16) ** 0.5, 0.75, 3**0.5, 4])
