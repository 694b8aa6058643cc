"""Namdari and Sedaghati, eq. 13-20."""

import numpy as np
import pytest
from scipy import stats
from search_helpers import BEST, PHI, SPAN, WORSE, F, X, batch, generation, partners, started

from deed_core.search import BA, MBA

PRINTED = {"walk_from": "own", "walk_when": "pulsing", "must_beat": "best"}


def bat(**parameters):
    return started(BA(**PRINTED | parameters))


def test_velocity_gathers_towards_the_best_eq_13():
    search, frequency = bat(f_min=0.5, f_max=1.5, pulse_rate=0, max_speed=1), 1.3
    for flights in (1, 2, 3):
        np.testing.assert_allclose(batch(search), X + flights * frequency * (BEST - X))


def test_speed_is_limited():
    search = bat(f_min=1, f_max=1, pulse_rate=0, max_speed=0.001)
    np.testing.assert_allclose(batch(search), X + (BEST - X).clip(-0.001 * SPAN, 0.001 * SPAN))


@pytest.mark.parametrize(
    ("parameters", "centre"),
    [({"pulse_rate": 1}, X), ({"pulse_rate": 0, "walk_when": "silent", "walk_from": "best"}, BEST + 0 * X)],
)
def test_the_random_walk_scales_with_loudness_and_range_eq_14(parameters, centre):
    np.testing.assert_allclose(
        batch(bat(loudness=0.5, walk=0.1, **parameters)), centre + PHI * 0.5 * 0.1 * SPAN
    )


@pytest.mark.parametrize(
    ("parameters", "moved"),
    [({"loudness": 1}, [1]), ({"loudness": 1, "must_beat": "own"}, [0, 1]), ({"loudness": 0}, [])],
)
def test_a_loud_bat_keeps_a_point_that_beats_the_best_eq_15(parameters, moved):
    search = bat(**parameters)
    batch(search, [2, 0.1, WORSE, WORSE, WORSE, WORSE])
    assert np.flatnonzero(search.members.F[:, 0] != F).tolist() == moved


def test_success_lowers_loudness_and_sets_the_pulse_rate_eq_16():
    search = bat(loudness=1, alpha=0.7, pulse_rate=0.4, gamma=0.2)
    batch(search), batch(search)
    batch(search, [WORSE, 0.1, WORSE, WORSE, WORSE, WORSE])
    assert search.amplitudes.tolist() == [1, 0.7, 1, 1, 1, 1]
    assert search.rates == pytest.approx([0.4, 0.4 * (1 - np.exp(-0.2 * 3)), 0.4, 0.4, 0.4, 0.4])


@pytest.mark.parametrize("omega", [1.5, 2, 3])
def test_levy_steps_have_a_power_law_eq_17_and_18(omega):
    search = started(MBA(omega=omega, levy_scale=1e-9))
    lengths = np.ravel([(generation(search)[1] - X) / SPAN for _ in range(100)])
    assert stats.kstest(lengths / lengths.min(), "pareto", [omega - 1]).pvalue > 0.001


def trial_vectors():
    search = started(MBA(crossover=1))
    return np.array([generation(search)[2] for _ in range(10)]).reshape(10, 2, 6, 4)


def fits(target, *directions):
    """Whether `target` is a sum of the directions, each with one factor in [0, 1]."""
    factors = np.linalg.lstsq(np.transpose(directions), target)[0]
    return (
        np.allclose(factors @ directions, target, atol=1e-12) and (np.abs(factors - 0.5) <= 0.5 + 1e-12).all()
    )


def test_the_first_trial_vector_eq_19():
    for trials in trial_vectors()[:, 0]:
        for i, trial in enumerate(trials):
            assert any(fits(trial - b1, b2 - b3) for b1, b2, b3 in partners(i, 3))


def test_the_second_trial_vector_eq_20():
    for trials in trial_vectors()[:, 1]:
        assert all(fits(trial, BEST, BEST - x) for trial, x in zip(trials, X, strict=True))


def test_flights_and_trial_vectors_are_each_kept_if_better():
    search = started(MBA())
    batch(search)
    flights = batch(search, [2, *[WORSE] * 5])
    vectors = batch(search, [[2.5, 4, WORSE, 2, WORSE, WORSE], [WORSE, 3, WORSE, 8, WORSE, WORSE]])
    np.testing.assert_array_equal(search.members.X, [flights[0], vectors[7], X[2], vectors[3], X[4], X[5]])
