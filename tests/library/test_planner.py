import pytest
from hypothesis import given
from hypothesis import strategies as st

from neardup.errors import InputError
from neardup.lsh.planner import Plan, plan, plan_two_sided


def test_known_points_of_the_s_curve():
    curve = Plan(bands=20, rows=5).chance
    assert (round(curve(0.3), 3), round(curve(0.5), 3), round(curve(0.8), 4)) == (0.047, 0.470, 0.9996)


@given(st.floats(0.1, 1), st.sampled_from([0.5, 0.9, 0.99, 0.999]))
def test_a_plan_reaches_the_recall_with_no_band_to_spare(threshold, recall):
    chosen = plan(threshold, recall)
    assert chosen.chance(threshold) >= recall > Plan(chosen.bands - 1, chosen.rows).chance(threshold)


def test_bands_or_rows_may_be_given():
    assert plan(0.7, rows=5) == Plan(26, 5)
    assert plan(0.7, bands=26) == Plan(26, 5)


def test_a_two_sided_plan_has_the_fewest_hashes():
    chosen = plan_two_sided(0.9, 0.99, 0.6, 0.01)
    cheaper = [Plan(bands, rows) for rows in range(1, 300) for bands in range(1, 299 // rows + 1)]
    assert chosen == Plan(20, 15)
    assert not any(option.chance(0.9) >= 0.99 and option.chance(0.6) <= 0.01 for option in cheaper)


def test_what_cannot_be_planned_says_so():
    with pytest.raises(InputError, match="Raise the threshold"):
        plan(0.001)
    with pytest.raises(InputError, match="further apart"):
        plan_two_sided(0.7, 0.99, 0.69, 0.01)
    with pytest.raises(InputError, match="No plan"):
        plan(0.9, 1)
