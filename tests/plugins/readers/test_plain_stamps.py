"""The fast way through plain stamps agrees with the general one."""

import numpy as np
import pytest

from commonwatt_plugins.readers.tables.times import TimeError, parse_times


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-02-29 23:30", "2024-03-01T00:00:15"],
        ["1969-12-31 13:00", "1970-01-01 00:00"],
        ["2024-01-31 23:00", "2024-01-31 24:00"],
        ["2016-12-31 23:59:60"],
    ],
)
def test_a_blank_cell_changes_none_of_the_others(cells):
    plain, general = parse_times(cells, None), parse_times([*cells, ""], None)
    for part in ("date", "clock", "offset", "end_date", "end_clock"):
        np.testing.assert_array_equal(getattr(plain, part), getattr(general, part)[:-1])


@pytest.mark.parametrize("wrong", ["2023-02-29 10:00", "2023-02-28 10:61"])
def test_an_impossible_stamp_is_named(wrong):
    with pytest.raises(TimeError) as caught:
        parse_times(["2023-02-27 10:00", wrong], None)
    assert caught.value.row == 1
