"""How the design tools read the names of inputs, and a dict of cases."""

import pytest

import symrel as sr

# Beta is (Rn - Sn) / 5.
BAR = sr.Problem(
    "R - S",
    {"R": sr.Normal(nominal="Rn", bias=1, std=3), "S": sr.Normal(nominal="Sn", bias=1, std=4)},
    {"Rn": 30, "Sn": 10},
)
FIXED = BAR.replace(limit_state="R - load", parameters={"load": 10})


def test_a_dict_is_columns_unless_it_is_a_grid():
    cases = {"Rn": [30, 26], "Sn": [10, 5]}
    assert sr.lightest(BAR, cases, 3, weight="Rn")["beta"] == pytest.approx(4.2)
    crossed = {"Rn": [26, 30], "Sn": [10, 5]}
    assert sr.lightest(BAR, crossed, 3, weight="Rn")["beta"] == pytest.approx(3.2)
    assert sr.lightest(BAR, crossed, 3, weight="Rn", grid=True)["beta"] == pytest.approx(4.2)
    for grid, count in (({}, 2), ({"grid": True}, 4)):
        assert len(sr.resistance_factor(FIXED, "load", 3, nominal=30, cases=cases, **grid)) == count
        situations = {"Sn": [10, 5], "S.std": [4, 3]}
        found = sr.calibrate(BAR, "Rn", "k*Sn", situations, 3, factors={"k": 3}, **grid)
        assert len(found.situations) == count
