import numpy as np
import pytest

from nowcycle.models.bvar.stacking import stack_of, stacked
from nowcycle.series.observations import Column


@pytest.mark.parametrize(
    ("how", "shares"), [("mean", [1 / 3] * 3), ("sum", [1, 1, 1]), ("point", [0, 0, 1])]
)
def test_the_months_come_back_from_their_quarter_and_its_contrasts(how, shares):
    parts = ("", "month 1", "month 2", "month 3")
    columns = (Column("x"), *(Column("z", part, aggregation=how) for part in parts))
    drawn = np.random.default_rng(0).normal(size=(10, 4))
    values = np.column_stack([drawn[:, 0], drawn[:, 1:] @ shares, drawn[:, 1:]])
    stack = stack_of(columns)
    np.testing.assert_allclose(stacked(values, columns, stack) @ stack.to_columns.T, values)
