import gc
import weakref
from dataclasses import replace

import numpy as np

from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated
from nowcycle.series.recall import recalled


def test_only_the_same_values_on_the_same_dates_are_recalled():
    calls = []
    total = recalled(lambda x: calls.append(x.name) or x.values.sum())
    x = Dated("first", Calendar("M"), 0, np.arange(5.0))
    assert total(x) == total(replace(x, name="copy", values=x.values.copy())) == 10
    total(replace(x, name="later", first=1))
    total(replace(x, name="quarterly", calendar=Calendar("Q-DEC")))
    x.values[0] = 1
    assert total(replace(x, name="edited")) == 11
    assert calls == ["first", "later", "quarterly", "edited"]


def test_no_data_are_kept():
    total, x = recalled(lambda x: x.values.sum()), Dated("x", Calendar("M"), 0, np.arange(5.0))
    total(x)
    values = weakref.ref(x.values)
    del x
    gc.collect()
    assert values() is None
