"""Hours are grouped into distinct cases, and results find their way back to the hours."""

import numpy as np
from numpy.testing import assert_array_equal

from metprep.core.arrays import Cases


def test_equal_hours_are_one_case_even_if_they_are_neutral():
    speeds, lengths = Cases([2, 3, 2, 3, 2], np.inf * np.array([1, 1, 1, 1, -1])).parameters
    assert sorted(zip(speeds, lengths, strict=True)) == [(2, -np.inf), (2, np.inf), (3, np.inf)]


def test_hours_that_share_a_sort_key_keep_their_own_values():
    beyond_the_key = [2e6, 3e6, 2e6, 3e6]
    cases = Cases(beyond_the_key)
    assert cases.expand(*cases.parameters)[0].tolist() == beyond_the_key


def test_an_hour_with_a_nan_gets_nan():
    cases = Cases([1, 2, 3], [5, np.nan, 5])
    assert_array_equal(cases.expand(cases.parameters[0])[0], [1, np.nan, 3])


def test_the_hours_of_a_dropped_case_get_nan():
    cases = Cases([1, 2, 3, 2])
    cases.keep(cases.parameters[0] != 2)
    assert_array_equal(cases.expand(*cases.parameters)[0], [1, np.nan, 3, np.nan])


def test_a_table_by_height_gets_the_hours_as_its_first_axis():
    cases = Cases([2, 1, 2])
    (by_hour,) = cases.expand(np.outer([10, 100], cases.parameters[0]))
    assert by_hour.tolist() == [[20, 200], [10, 100], [20, 200]]
