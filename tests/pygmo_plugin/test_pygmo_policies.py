import numpy as np
import pytest

from deed_core import InputError

pg = pytest.importorskip("pygmo")
dp = pytest.importorskip("deed_pygmo")

# One variable, two objectives, one equality with a tolerance of 0.1 and one inequality with none.
PROBLEM = (1, 0, 2, 1, 1, [0.1, 0.0])
RESIDENTS = {
    1: [0, 0, -0.5, 0],  # misses the equality
    2: [5, 5, 0, -1],  # dominated
    3: [1, 4, 0.09, 0],
    4: [0, 0, 0, 0.05],  # just misses the inequality
    5: [4, 1, 0, -9],
    6: [np.nan, 0, 0, 0],
    7: [2, 2, 0, 0],  # between 3 and 5
}


def group(fitness_by_id):
    IDs = np.array(list(fitness_by_id), dtype=np.uint64)
    return IDs, IDs[:, None].astype(float), np.array(list(fitness_by_id.values()), dtype=float).reshape(-1, 4)


def replaced(rate, migrants):
    return (
        pg.r_policy(dp.ConstrainedReplace(rate))
        .replace(group(RESIDENTS), *PROBLEM, group(migrants))[0]
        .tolist()
    )


@pytest.mark.parametrize(
    ("rate", "count"), [(0, 0), (0.0, 0), (0.01, 1), (1, 1), (3, 3), (0.6, 4), (1.0, 7), (99, 7)]
)
def test_selection_is_by_front_then_crowding_then_violation(rate, count):
    IDs, X, _ = pg.s_policy(dp.ConstrainedSelect(rate)).select(group(RESIDENTS), *PROBLEM)
    assert IDs.tolist() == X.ravel().tolist() == [3, 5, 7, 2, 4, 1, 6][:count]


def test_better_migrants_take_the_rows_of_the_worst():
    big = 2**64 - 1  # would not survive a detour through floats
    migrants = {8: [9, 9, 0, 0], big: [0, 0, 0, 0], 9: [0, 0, 0, 7]}
    assert replaced(1, migrants) == [1, 2, 3, 4, 5, big, 7]
    assert replaced(3, migrants) == [big, 2, 3, 4, 5, 8, 7]


def test_copies_and_empty_groups_change_nothing():
    assert (
        replaced(3, {3: RESIDENTS[3]}) == replaced(3, {}) == replaced(0, {8: [0, 0, 0, 0]}) == list(RESIDENTS)
    )


@pytest.mark.parametrize("rate", [-1, 1.5, np.nan, True, "2"])
def test_bad_rates(rate):
    with pytest.raises(InputError, match="rate"):
        dp.ConstrainedSelect(rate)


def test_pygmos_own_policy_still_refuses_such_problems():
    with pytest.raises(ValueError, match="constrained"):
        pg.s_policy(pg.select_best()).select(group(RESIDENTS), *PROBLEM)
