import numpy as np

from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import recurse


def test_the_squares_of_an_ideal_bands_leads_follow_from_parseval():
    # All squares sum to B₀, so each side holds (B₀ − B₀²)/2.
    central, leads = 2 / 6 - 2 / 32, np.arange(1, 200)
    weights = (np.sin(leads * np.pi / 3) - np.sin(leads * np.pi / 16)) / (np.pi * leads)
    expected = (central - central**2) / 2 - np.append(0, np.cumsum(weights**2))
    ours = Filter.ideal(6, 32).squares_before(-np.arange(200))
    # The two tails differ by two squares at most, and |B_j| ≤ 2/(πj).
    np.testing.assert_allclose(ours, expected, rtol=0, atol=(2 / (200 * np.pi)) ** 2)


def test_a_recursion_takes_no_columns():
    assert recurse(np.array([1, -0.5]), np.zeros((200, 0))).shape == (200, 0)
