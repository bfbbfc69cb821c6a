"""The choice of bands and rows."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neardup.errors import InputError
from neardup.lsh.planner import Plan, plan, plan_two_sided


def test_known_points_of_the_s_curve():
    curve = Plan(bands=20, rows=5).chance
    assert round(curve(0.3), 3) == 0.047
    assert round(curve(0.5), 3) == 0.470
    assert round(curve(0.8), 4) == 0.9996


@given(st.floats(0.1, 1), st.sampled_from([0.5, 0.9, 0.99, 0.999]))
def test_a_plan_reaches_the_recall_with_no_band_to_spare(threshold, recall):
    chosen = plan(threshold, recall)
    one_band_fewer = Plan(chosen.bands - 1, chosen.rows)
    assert chosen.chance(threshold) >= recall
    assert one_band_fewer.chance(threshold) < recall


def test_bands_or_rows_may_be_given():
    assert plan(0.7, rows=5) == Plan(26, 5)
    assert plan(0.7, bands=26) == Plan(26, 5)


def test_a_two_sided_plan_has_the_fewest_hashes():
    chosen = plan_two_sided(0.9, 0.99, 0.6, 0.01)
    assert chosen == Plan(20, 15)
    fewer_hashes = chosen.hashes - 1
    for rows in range(1, fewer_hashes + 1):
        for bands in range(1, fewer_hashes // rows + 1):
            cheaper = Plan(bands, rows)
            assert cheaper.chance(0.9) < 0.99 or cheaper.chance(0.6) > 0.01


def test_what_cannot_be_planned_says_so():
    with pytest.raises(InputError, match="Raise the threshold"):
        plan(0.001)
    with pytest.raises(InputError, match="further apart"):
        plan_two_sided(0.7, 0.99, 0.69, 0.01)
    with pytest.raises(InputError, match="No plan"):
        plan(0.9, 1)
