"""Why an estimate changed."""

import pytest
from support import (
    GDP,
    MONTHLY,
)

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore:.*standard deviations in")


class TestNews:
    @staticmethod
    def result(end, model=None, gdp=GDP, **ends):
        return nc.extract(
            gdp[:end], None, model, {k: v[: ends.get(k, "2008-09")] for k, v in MONTHLY.items()}
        )

    @pytest.mark.parametrize("model", [None, nc.Kernel()])
    def test_the_parts_add_up_to_the_change(self, model):
        revised = GDP + 0.3 * (GDP.index == "2008Q2") + 12
        before = self.result("2008Q3", model, jobs="2008-10")
        after = self.result("2008Q4", model, revised, jobs="2009-01", starts="2008-12")
        table = nc.news(before, after)
        forecast = nc.extract(
            GDP[:"2008Q3"],
            None,
            before.model,
            {k: v[: "2008-10" if k == "jobs" else "2008-09"] for k, v in MONTHLY.items()},
            horizon=1,
        )
        assert table.sum().sum() == pytest.approx(
            after.cycle.iloc[-1] - forecast.cycle.iloc[-1], abs=1e-9
        )
        assert table.index[table["revisions"] != 0].tolist() == ["GDPC1"]
        assert table.loc["spread", "releases"] == 0
        assert (table["releases"].drop("spread") != 0).all()

    def test_a_revision_is_its_weight_times_its_size(self):
        before = self.result("2008Q3")
        after = self.result("2008Q3", before.model, GDP + 0.5 * (GDP.index == "2008Q1"))
        table = nc.news(before, after, "2008Q2")
        assert table.loc["GDPC1", "revisions"] == pytest.approx(
            0.5 * before.weights("2008Q2").loc["2008Q1", "GDPC1"]
        )
        assert table.abs().sum().sum() == pytest.approx(
            abs(table.loc["GDPC1", "revisions"]), abs=1e-9
        )
