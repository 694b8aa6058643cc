import dataclasses

import pytest
from pymoo.optimize import minimize
from typer.testing import CliRunner

from deed_core import InfeasibleError, InputError
from deed_pymoo import MBA, DispatchProblem
from deed_study.cli import app
from deed_study.reproduce import rerunning
from deed_study.reproduce.papers import PAPERS
from deed_study.reproduce.rerunning import Rerun
from deed_study.reproduce.tables import experiment_table, printed_figures

ED40 = next(experiment for experiment in PAPERS["namdari"].experiments if experiment.case == "ed40")


def reproduce(*arguments):
    return CliRunner().invoke(app, ["reproduce", *arguments])


@pytest.fixture(scope="module")
def everything():
    result = reproduce("--runs", "1", "--evals", "220")
    assert result.exit_code == 0, result.exception
    return result


def test_every_method_has_a_printed_figure():
    for paper in PAPERS.values():
        for experiment in paper.experiments:
            for method in (*experiment.methods, *experiment.quoted):
                assert all(printed_figures(experiment, name, method) for name in experiment.objectives)


@pytest.mark.parametrize(
    "text",
    [
        "2,484,750.6*",
        "by 42.4559 MW",
        "by 0.7689 MW",
        "293,651.32 ",
        "116,516.36*",
        "116,699.40*",  # the same, plus 500 x 0.605053^2
        "623.8850 ",
        "by 0.201853 MW",
        "48,848.21 ",
        "47,522.57 ",
        "220 evaluations a run, merit-order repair",
        "quadratic penalty with K = 500, no repair",
        "6 of our 6 schedules are infeasible",
    ],
)
def test_printed_schedules_budget_and_repair_are_shown(everything, text):
    assert text in everything.stdout


def test_progress_stays_off_standard_output(everything):
    assert "namdari: ed40" in everything.stderr
    assert "namdari: ed40" not in everything.stdout


def test_statistics_are_those_of_plain_runs_with_the_same_seeds():
    costs = [minimize(DispatchProblem("ed40"), MBA(), ("n_eval", 500), seed=seed).F[0] for seed in (7, 8, 9)]
    output = reproduce("namdari", "--runs", "3", "--evals", "500", "--first-seed", "7").stdout
    row = next(line for line in output.splitlines() if "121,578.48" in line).split()
    assert row[4:8] == [*(f"{value:,.2f}" for value in (min(costs), sum(costs) / 3, max(costs))), "3/3"]
    assert "Marouani" not in output


def test_each_figure_is_judged_by_its_own_statistic_and_infeasible_runs_are_left_out():
    runs = [Rerun({"cost": cost}, breach, 10) for cost, breach in ((121_500, 0), (121_700, 0), (100, 2.5))]
    table = experiment_table(dataclasses.replace(ED40, methods={"MBA": MBA}), "cost", {"MBA": runs})
    assert table.rows[0][4:8] == ["121,500.00", "121,600.00", "121,700.00", "2/3"]
    assert [row[-1] for row in table.rows] == ["yes", "NO", "NO"]
    assert "1 of our 3 schedules are infeasible" in table.note


def test_full_uses_the_papers_number_of_runs():
    assert "30/30" in reproduce("abumouti", "--full", "--evals", "20").stdout


def test_a_method_with_no_feasible_run_is_an_error(monkeypatch):
    monkeypatch.setattr(rerunning, "rerun", lambda *_: Rerun({}, 0.0, 10))
    result = reproduce("abumouti", "--runs", "1")
    assert isinstance(result.exception, InfeasibleError)
    assert "0/1" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["maruani"], "Did you mean 'marouani'"),
        (["--runs", "0"], "--runs"),
        (["--evals", "-5"], "--evals"),
        (["--first-seed", "-1"], "--first-seed"),
        (["--full", "--runs", "2"], "either"),
    ],
)
def test_bad_input_is_named(arguments, message):
    error = reproduce(*arguments).exception
    assert isinstance(error, InputError)
    assert message in str(error)
