"""Programs that import a module of release 0.2, or set a trait as an attribute."""

import importlib
from dataclasses import dataclass

import pandas as pd
import pytest
from support import GDP, us

import nowcycle as nc
from nowcycle.methods.protocol import Traits
from nowcycle.moved import MOVED

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
DEFINED_IN = {
    "methods.extraction": [nc.extract, nc.output_gap],
    "methods.result": [nc.Result],
    "methods.textbook": [nc.HpFilter, nc.CfFilter, nc.HamiltonFilter],
    "theory.evidence": [nc.theory.recession_probit],
}


@pytest.mark.parametrize("path", MOVED)
def test_a_moved_module_has_the_public_names_that_it_defined(path):
    module = importlib.import_module(f"nowcycle.{path}")
    assert [name for name in vars(module) if not name.startswith("_")]
    for each in DEFINED_IN.get(path, ()):
        assert getattr(module, each.__name__) is each


def test_a_flag_may_rest_on_another_and_on_its_parents():
    @dataclass(frozen=True)
    class Choosy(nc.Method):
        offers = frozenset({"weights"})

        @property
        def least_observations(self):
            return super().least_observations + (40 if self.takes_covariates else 20)

        def estimate(self, observations):
            return nc.HpFilter().fitted_to(observations)

    assert Choosy().traits.least_observations == Traits().least_observations + 20
    assert (Choosy().has("weights"), Choosy().has("draws")) == (True, False)
    ours, plain = (nc.extract(GDP, method=each).cycle for each in (Choosy(), nc.HpFilter()))
    pd.testing.assert_series_equal(ours, plain)


def test_a_flag_goes_over_the_traits_of_a_built_in_method():
    class Plain(nc.BeveridgeNelson):
        finds_shocks = False

    x = 100 * us("GDPC1").transform("log")
    expected = nc.extract(x, method=nc.BeveridgeNelson(), shocks=[])
    pd.testing.assert_series_equal(nc.extract(x, method=Plain()).cycle, expected.cycle)
    assert nc.HpFilter().offers >= {"weights", "contributions"}
