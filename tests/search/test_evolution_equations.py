"""MODE, PDE and SPEA2, and the sorting that they share."""

import numpy as np
import pytest
from scipy import stats
from search_helpers import WORSE, X, batch, is_among, partners, points, started

from deed_core.search import MODE, PDE, SPEA2
from deed_core.search.pareto import crowding, ranks
from deed_core.search.spea2 import strength_fitness, truncated

# Members 0 to 2 are non-dominated.
TWO = np.array([[0.0, 4], [1, 1], [4, 0], [5, 5], [6, 6], [7, 7]])


def failing(search):
    return batch(search, np.full((len(search.ask()), 2), WORSE))


def test_mode_is_de_rand_1():
    for i, trial in enumerate(failing(started(MODE(F=0.7, CR=1), TWO))):
        assert is_among(trial, (r1 + 0.7 * (r2 - r3) for r1, r2, r3 in partners(i, 3)))


@pytest.mark.parametrize("rate", [0, 0.6])
def test_binomial_crossover_always_takes_one_variable(rate):
    search = started(MODE(CR=rate), TWO)
    changed = np.ravel([(failing(search) != search.members.X).sum(axis=1) for _ in range(100)])
    assert changed.min() == 1 and changed.mean() == pytest.approx(1 + 3 * rate, abs=0.1)


def test_mode_survives_by_rank_then_crowding():
    search = started(MODE(), TWO)
    batch(search, [[0.5, 3], [0.9, 1.1], [2, 0.5], [3, 0.2], [9, 9], [9, 9]])
    assert sorted(search.members.F[:, 0]) == [0, 0.5, 0.9, 2, 3, 4]


def test_pde_breeds_from_non_dominated_points_with_a_normal_factor():
    search, factors = started(PDE(CR=1), TWO), []
    for child in np.vstack([failing(search) for _ in range(100)]):
        ratios = [(child - r1) / (r2 - r3) for r1, r2, r3 in partners(None, 3, among=range(3))]
        factors.append(next(abs(ratio[0]) for ratio in ratios if np.ptp(ratio) < 1e-9))
    assert stats.kstest(factors, "halfnorm").pvalue > 0.001


def test_pde_keeps_only_children_that_dominate_their_main_parent():
    search = started(PDE(), TWO)
    batch(search, [[-1, -1], [2, 2], [-1, 9]])
    kept = search.members.F.tolist()
    assert [-1, -1] in kept and [2, 2] not in kept and [-1, 9] not in kept
    assert all(parent in kept for parent in TWO[:3].tolist())


def beats(a, b):
    (f, violation), (other_f, other_violation) = a, b
    if violation or other_violation:
        return violation < other_violation
    return all(f <= other_f) and any(f < other_f)


def random_points(seed, n_obj):
    rng = np.random.default_rng(seed)
    pool = points(np.zeros((30, 1)), rng.integers(0, 6, (30, n_obj)), rng.integers(-6, 3, 30))
    return pool, list(zip(pool.F, pool.CV, strict=True))


@pytest.mark.parametrize("n_obj", [1, 2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_ranks_against_peeling(seed, n_obj):
    pool, pairs = random_points(seed, n_obj)
    expected, left, rank = np.zeros(30), set(range(30)), 0
    while left:
        front = [i for i in left if not any(beats(pairs[k], pairs[i]) for k in left)]
        expected[front], left, rank = rank, left - set(front), rank + 1
    np.testing.assert_array_equal(ranks(pool), expected)


def test_crowding_distance():
    F = np.array([[0.0, 10], [9, 99], [1, 6], [3, 2], [4, 0]])
    assert crowding(F, np.array([0, 1, 0, 0, 0])) == pytest.approx(
        [np.inf, np.inf, 3 / 4 + 0.8, 3 / 4 + 0.6, np.inf]
    )


@pytest.mark.parametrize("seed", range(5))
def test_spea2_fitness_is_the_strength_of_dominators_plus_density(seed):
    pool, pairs = random_points(seed, 2)
    strength = [sum(beats(a, b) for b in pairs) for a in pairs]
    raw = [sum(s for s, a in zip(strength, pairs, strict=True) if beats(a, b)) for b in pairs]
    scaled = pool.F / np.ptp(pool.F, axis=0)
    fifth_nearest = np.array([sorted(np.linalg.norm(scaled - f, axis=1))[5] for f in scaled])
    assert strength_fitness(pool)[0] == pytest.approx(raw + 1 / (fifth_nearest + 2))


def test_spea2_truncation_breaks_ties_by_the_next_neighbour():
    line = np.array([0.0, 4, 5, 7, 20])
    distance = np.abs(line[:, None] - line) + np.diag([np.inf] * 5)
    assert truncated(distance, 4).tolist() == [0, 1, 3, 4]
    assert truncated(distance, 3).tolist() == [0, 3, 4]


def test_spea2_without_crossover_mutates_one_variable_in_n():
    search = started(SPEA2(crossover=0), TWO, pinned=False)
    children = np.vstack([failing(search) for _ in range(100)])
    assert 4 - (children[:, None] == X).sum(axis=2).max(axis=1).mean() == pytest.approx(1, abs=0.15)
