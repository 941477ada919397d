from dataclasses import replace

import numpy as np

from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated
from nowcycle.series.sample_cache import cached_by_sample, caching_samples


def test_only_the_same_values_on_the_same_dates_are_cached_and_only_within_the_block():
    calls = []
    total = cached_by_sample(lambda x: calls.append(x.name) or x.values.sum())
    highest = cached_by_sample(lambda x: x.values.max())
    x = Dated("first", Calendar("M"), 0, np.arange(5.0))
    with caching_samples():
        with caching_samples():
            assert (total(x), highest(x)) == (10, 4)
        assert total(replace(x, name="copy", values=x.values.copy())) == 10
        total(replace(x, name="later", first=1))
        total(replace(x, name="quarterly", calendar=Calendar("Q-DEC")))
        x.values[0] = 1
        assert total(replace(x, name="edited")) == 11
    total(replace(x, name="outside"))
    assert calls == ["first", "later", "quarterly", "edited", "outside"]
