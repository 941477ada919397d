import numpy as np
import pytest
from support import dated, simulate

import nowcycle as nc

CYCLE = nc.cf_filter(dated(simulate(900, [0.5]), "1950-01", "M")).cycle
NOISE = dated(simulate(900, d=0, seed=1), "1950-01", "M")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("lead", "timing"), [(4, "leading"), (0, "coincident"), (-3, "lagging")])
def test_a_known_lead_is_recovered_with_its_sign(lead, timing, sign):
    row = nc.lead_lag(CYCLE, {"y": sign * CYCLE.shift(-lead) + 0.3 * NOISE}).loc["y"]
    assert row["lead"] == pytest.approx(lead, abs=0.3)
    assert (row["timing"], row["direction"][:3]) == (timing, "pro" if sign > 0 else "cou")
    assert row["lead_low"] < row["lead"] < row["lead_high"]


def test_the_lead_of_quarterly_series_is_in_months():
    quarterly = nc.aggregate(CYCLE, "Q")
    assert nc.lead_lag(quarterly, {"y": quarterly.shift(-1)}).loc["y", "lead"] == pytest.approx(
        3, abs=0.2
    )


@pytest.mark.parametrize(
    ("other", "message"), [(CYCLE[:50], "overlaps the reference in 50"), (CYCLE * 0, "constant")]
)
def test_bad_input_is_named(other, message):
    with pytest.raises(nc.InputError, match=message):
        nc.lead_lag(CYCLE, {"y": other})


def test_an_unrelated_series_has_low_coherence():
    assert nc.lead_lag(CYCLE, {"y": NOISE}, lags=40).loc["y", "coherence"] < 0.2
    assert np.isclose(nc.lead_lag(CYCLE, {"y": 2 * CYCLE}).loc["y", "coherence"], 1)
