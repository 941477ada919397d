import numpy as np
from support import dated

from nowcycle.evaluation.revisions import settled


def test_the_settled_sample_drops_five_years_at_the_start_and_three_at_the_end():
    kept = settled(dated(np.ones(80)).to_frame()).index
    assert (str(kept[0]), str(kept[-1])) == ("1975Q1", "1986Q4")
