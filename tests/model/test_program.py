import numpy as np
import pytest

from deed_core.model.program import Program


def test_a_linear_program_gives_its_point_bound_and_duals():
    program = Program()
    p = program.variables((2, 2), 0, 10, cost=[1, 3])
    balance = program.rows([(1, p)], [4, 15], [4, 15])
    answer = program.solve()
    assert answer.values[p] == pytest.approx(np.array([[4, 0], [10, 5]]))
    assert answer.duals[balance] == pytest.approx([1, 3])
    assert (answer.bound, answer.finished) == (pytest.approx(29), True)


def test_integers():
    program = Program()
    taken = program.variables((3,), 0, 1, cost=[-6, -5, -5], integer=True)
    program.rows([([3, 2, 2], taken)], -np.inf, 4.5)
    answer = program.solve()
    assert answer.values[taken] == pytest.approx([0, 1, 1])
    assert answer.bound == pytest.approx(-10)


def test_an_infeasible_program():
    program = Program()
    program.rows([(1, program.variables((2,), 0, 1))], 3, 3)
    answer = program.solve()
    assert (answer.values, answer.bound, answer.finished) == (None, np.inf, True)
