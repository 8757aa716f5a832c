"""A function of arrays as the reaction."""

import threading

import numpy as np
import pytest

import fixfem
from helpers import layer


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_function_gets_points_as_a_result_takes_them(dimension):
    slopes = np.array([1, 2, 3][:dimension])
    threads = set()

    def exact(x):
        return np.sin(x if dimension == 1 else x @ slopes)

    def reaction(x, u):
        threads.add(threading.get_ident())
        return (slopes @ slopes) * exact(x) + exact(x)**3 - u**3

    result = fixfem.solve(dimension=dimension, reaction=reaction, tolerance=1e-5,
                          dirichlet="sin(" + " + ".join(["x", "2*y", "3*z"][:dimension]) + ")")
    points = np.random.default_rng(1).random((50, dimension)).squeeze()
    assert result(points) == pytest.approx(exact(points), abs=1e-4)
    assert threads == {threading.get_ident()}


def test_a_function_serves_sweeps_time_branches_and_sensitivities():
    runs = fixfem.solve(dimension=1, reaction=lambda x, u: 1 - u, sweep={"epsilon": [1, 1e-6]}).runs
    assert [run(1e-3) for run in runs] == pytest.approx([layer(1e-3, 1), layer(1e-3, 1e-6)], rel=2e-3)
    logistic = fixfem.solve(dimension=1, reaction=lambda x, u: u * (1 - u), flux=0, initial_value=0.5, end=1, tolerance=1e-5)
    assert logistic(0.5) == pytest.approx(1 / (1 + np.exp(-1)), abs=1e-5)
    branch = fixfem.solve(dimension=1, reaction=lambda x, u: np.exp(u), follow={"eps": (0.1, 2)}, maximum_amplitude=3)
    assert branch.special_points[0].parameter.value == pytest.approx(1 / 3.513830719125, rel=1e-5)
    middle = fixfem.solve(dimension=1, reaction=lambda x, u: 8, quantities={"middle": "value(0.5)"}, sensitivities="eps")
    assert middle.quantities["middle"].sensitivities["eps"].value == pytest.approx(-1)


@pytest.mark.parametrize("unit", [1e-15, 1e-9, 1e-4, 1, 1e8])
def test_the_slope_of_a_function_is_found_in_any_unit(unit):
    """In a double layer the charge is 2 sqrt(eps) sinh(u(0)/2), and its sensitivity needs the slope of f."""
    result = fixfem.solve(dimension=1, epsilon=1e-4, reaction=lambda x, u: -unit * np.sinh(u / unit), dirichlet=2 * unit,
                          tolerance=1e-6, quantities={"charge": "flux(0)"}, sensitivities="eps")
    assert result.quantities["charge"].sensitivities["eps"].value / unit == pytest.approx(100 * np.sinh(1), rel=1e-7)


def test_a_function_may_read_an_earlier_result():
    first = fixfem.solve(dimension=1, reaction=2)
    second = fixfem.solve(dimension=1, reaction=lambda x, u: 12 * first(x), tolerance=1e-6)
    assert second(0.5) == pytest.approx(5 / 16, abs=1e-6)
    with pytest.raises(RuntimeError, match="neither solve"):
        fixfem.solve(dimension=1, reaction=lambda x, u: fixfem.solve(dimension=1)(x))


class Fault(BaseException):
    pass


@pytest.mark.parametrize("keywords", [{}, {"end": 0.1, "output_times": [0.05]}, {"directory": "output"}, {"solutions": 2},
                                      {"follow": {"eps": (0.5, 1)}}, {"sweep": {"epsilon": [1, 2]}}], ids=str)
def test_an_exception_reaches_the_caller_from_any_call(keywords):
    def solve(failing):
        calls = []

        def reaction(x, u):
            calls.append(1)
            if len(calls) == failing:
                raise Fault(failing)
            return 1 - u**3

        try:
            return fixfem.solve(dimension=1, reaction=reaction, report=False, **keywords), len(calls)
        finally:
            assert failing is None or len(calls) == failing

    before, n_calls = solve(None)
    for failing in sorted({*np.linspace(1, n_calls, 9).astype(int), n_calls - 1}):
        with pytest.raises(Fault) as caught:
            solve(failing)
        assert caught.value.args == (failing,) and caught.traceback[-1].name == "reaction"
    assert solve(None)[0].runs[0].summary["integral"] == before.runs[0].summary["integral"]


@pytest.mark.parametrize("reaction, message", [
    (lambda x, u: x[0] - u, "that point and on u there alone"), (lambda x, u: 1 - u.mean(), "alone"),
    (lambda x, u: u[:, None], "an array like u"), (lambda x, u: None, "real numbers"), (lambda x, u: 1j * u, "real numbers")])
def test_a_function_that_is_no_reaction_is_refused(reaction, message):
    with pytest.raises(fixfem.InputError, match=message):
        fixfem.solve(dimension=1, reaction=reaction)


def test_files_do_not_pass_for_those_of_another_reaction():
    fixfem.solve(dimension=1, reaction=lambda x, u: 2 - u).save()
    with pytest.raises(fixfem.InputError, match="a function of the caller"):
        fixfem.solve("output/parameters.prm")
    for keywords in ({"directory": "output", "resume": True}, {"sweep": {"dimension": [1, 2]}}, {"sweep": {"reaction": [1]}}):
        with pytest.raises(fixfem.InputError, match="function"):
            fixfem.solve(reaction=lambda x, u: 2 - u, **keywords)
