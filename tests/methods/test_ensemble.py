import numpy as np
import pandas as pd
import pytest
from support import GDP, MONTHLY, WALK

import nowcycle as nc

X, STARTS = GDP["1990":], {"starts": MONTHLY["starts"]}
MEMBERS = [nc.Projection(model=WALK), nc.Projection(model=nc.Kernel()), nc.Hamilton()]


@pytest.mark.parametrize("correlation", [1, 0.3])
def test_it_is_its_members_mean_with_their_errors_and_their_disagreement(correlation):
    shares = np.array([0.5, 0.3, 0.2])
    result = nc.extract(X, covariates=STARTS, method=nc.Ensemble(MEMBERS, 10 * shares, correlation))
    own = [
        nc.extract(X, None, None, STARTS if m.takes_covariates else None, method=m) for m in MEMBERS
    ]
    cycles = pd.concat([each.cycle for each in own], axis=1)
    np.testing.assert_allclose(result.members, cycles)
    np.testing.assert_allclose(result.cycle[11:], cycles[11:] @ shares)
    np.testing.assert_allclose(result.cycle[:11], cycles.iloc[:11, :2] @ shares[:2] / 0.8)
    errors = (0.5 * own[0].se ** 2 + 0.3 * own[1].se ** 2) / 0.8
    errors *= correlation + (1 - correlation) * (shares @ shares)
    spread = cycles.sub(result.cycle, axis=0) ** 2 @ shares
    np.testing.assert_allclose(result.se[11:] ** 2, (errors + spread)[11:])


def test_members_can_be_named_and_written_as_in_a_config():
    spec = {"kind": "Ensemble", "methods": {"smooth": "hp", "band": {"kind": "bk", "k": 4}}}
    members = nc.extract(X, method=spec).members
    np.testing.assert_allclose(members["band"], nc.bk_filter(X, k=4).cycle)
    twins = nc.Ensemble([nc.HpFilter(100), nc.HpFilter()])
    assert list(nc.extract(X, method=twins).members) == ["Hodrick-Prescott 1", "Hodrick-Prescott 2"]


def test_it_can_do_only_what_its_members_can():
    result = nc.extract(X, method=nc.Ensemble([nc.BeveridgeNelson(), nc.HpFilter()]))
    for asked in (result.weights, result.draws, lambda: result.method.apply(X, horizon=2)):
        with pytest.raises(nc.InputError, match="The method Ensemble"):
            asked()
