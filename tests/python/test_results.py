"""Solutions at points, tables, meshes and pictures, against closed forms."""

import math
import pickle
from pathlib import Path

import meshio
import numpy as np
import pandas
import pytest
from matplotlib import pyplot
from scipy import special

import fixfem
from helpers import ROOT, layer

HEAT = {"dimension": 1, "reaction": 0, "initial_value": "sin(pi*x)", "end": 0.3, "output_times": [0.1, 0.2], "tolerance": 1e-6}
BRATU = {"dimension": 1, "constants": {"k": 0.5}, "reaction": "k*exp(u)", "tolerance": 1e-6}
# At Bratu's fold z tanh z = 1.
FOLD = 1.1996786402577338


@pytest.fixture(autouse=True)
def without_figures():
    yield
    pyplot.close("all")


def test_points_keep_their_shape():
    line, square = fixfem.solve(dimension=1), fixfem.solve()
    assert {type(value) for value in (line(0.5), line.gradient(0.5), square([0.5, 0.5]))} == {float}
    assert line([0.5]).shape == (1,) and line(np.zeros((3, 1))).shape == line.gradient(np.zeros(3)).shape == (3,)
    assert square(np.zeros((4, 3, 2))).shape == (4, 3) and square.gradient(np.zeros((4, 3, 2))).shape == (4, 3, 2)
    assert square(np.zeros((0, 2))).shape == square([]).shape == (0,)
    for result, wrong in ((line, np.zeros((3, 2))), (square, 0.5), (square, np.zeros((2, 3))), (square, [1j, 0])):
        with pytest.raises(fixfem.InputError, match="points must"):
            result(wrong)


@pytest.mark.parametrize("keywords", [
    {"dimension": 1}, {}, {"degree": 3}, {"cells": "triangles"}, {"generator": "hyper_L"}, {"dimension": 3},
    {"file": ROOT / "prm/heat-sink.msh", "scale": 25, "dimension": 3}], ids=str)
def test_a_quadratic_and_its_gradient_are_exact_on_any_cells(keywords):
    dimension = keywords.get("dimension", 2)
    slopes = np.array([1, 2, 3][:dimension])
    exact = "(" + " + ".join(["x", "2*y", "3*z"][:dimension]) + ")^2"
    result = fixfem.solve(exact_solution=exact, manufacture_data=True, reaction="-u", tolerance=1e-7, **keywords)
    mesh = result.mesh()
    nodes = mesh.points[:, :dimension]
    # Random points of the pieces, some of them on faces, and the nodes.
    random = np.random.default_rng(3)
    weights = random.random((5000, mesh.corners.shape[1]))**4
    inside = np.einsum("ij,ijk->ik", weights / weights.sum(axis=1, keepdims=True), nodes[random.choice(mesh.corners, 5000)])
    points = np.vstack([inside, nodes[:5000]])
    assert result(points) == pytest.approx((points @ slopes)**2, abs=1e-5)
    assert result.gradient(points) == pytest.approx(2 * np.outer(points @ slopes, slopes), abs=1e-3)
    assert mesh.point_data["u"] == pytest.approx((nodes @ slopes)**2, abs=1e-5)


@pytest.mark.parametrize("dimension, epsilon", [(2, 1e-2), (2, 1e-12), (3, 1e-6)])
def test_points_are_found_in_thin_curved_cells(dimension, epsilon):
    result = fixfem.solve(dimension=dimension, generator="hyper_ball", epsilon=epsilon, reaction="1 - u",
                          tolerance=1e-4 if dimension == 2 else 1e-2)
    random = np.random.default_rng(5)
    width = math.sqrt(epsilon)
    r = np.append(1 - np.minimum(0.9, width * random.exponential(3, 5000)), random.uniform(0.1, 1, 5000))
    points = random.normal(size=(len(r), dimension))
    points *= (r / np.linalg.norm(points, axis=1))[:, None]
    inner = special.i0e(r / width) / special.i0e(1 / width) if dimension == 2 else 1 / r
    assert result(points) == pytest.approx(1 - inner * np.exp((r - 1) / width), abs=1e-3 if dimension == 2 else 3e-2)


def test_a_layer_of_a_millionth_is_evaluated():
    x = np.geomspace(1e-9, 0.5, 100000)
    assert np.abs(fixfem.solve(dimension=1, epsilon=1e-12, tolerance=1e-7)(x) - layer(x, 1e-12)).max() < 1e-6


def test_a_disc_has_values_on_its_rim_and_none_outside():
    result = fixfem.solve(generator="hyper_ball", reaction=4, tolerance=1e-6)
    angles = np.linspace(0, 2 * np.pi, 500)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    assert result(rim) == pytest.approx(0 * angles, abs=1e-5)
    assert result(0.6 * rim) == pytest.approx(0.64 + 0 * angles, abs=1e-5)
    assert np.isnan(result(np.vstack([1.01 * rim, [np.nan, 0], [np.inf, 0], [1e300, 1e300]]))).all()
    assert np.isnan(result.gradient([2, 0])).all()


@pytest.mark.parametrize("keywords, kind", [({"dimension": 1}, "line"), ({"epsilon": 1e-4}, "quad"),
                                            ({"cells": "triangles"}, "triangle"), ({"dimension": 3}, "hexahedron")])
def test_meshio_takes_the_mesh_whose_pieces_fill_the_domain(keywords, kind):
    mesh = fixfem.solve(tolerance=0.03, **keywords).mesh()
    meshio.Mesh(mesh.points, mesh.cells, mesh.point_data).write("mesh.vtu")
    again = meshio.read("mesh.vtu")
    assert np.array_equal(again.point_data["gradient"], mesh.point_data["gradient"])
    assert list(mesh.vtk_cells) == [meshio._vtk_common.meshio_to_vtk_type[kind]]
    # In VTK's order these corners span a right-handed frame from the first.
    others = {"line": [1], "triangle": [1, 2], "quad": [1, 3], "hexahedron": [1, 3, 4]}[kind]
    corners = again.points[again.cells_dict[kind]][:, :, :len(others)]
    volumes = np.linalg.det(corners[:, others] - corners[:, :1]) / (2 if kind == "triangle" else 1)
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(1)


def test_each_output_time_has_its_solution():
    result = fixfem.solve(**HEAT, exact_solution="exp(-pi^2*t)*sin(pi*x)")
    x = np.linspace(0, 1, 50)
    assert list(result.times) == [0, 0.1, 0.2, 0.3]
    for time in (0.1 * 3, 0, 0.2, 0.1):
        assert result(x, time=time) == pytest.approx(np.exp(-np.pi**2 * time) * np.sin(np.pi * x), abs=1e-6)
        assert np.abs(result.mesh(time).point_data["error"]).max() < 1e-6
    assert result(0.5) == result(0.5, time=0.3)
    assert result.series["integral"] == pytest.approx(2 / np.pi * np.exp(-np.pi**2 * result.series["time"]), abs=1e-6)
    with pytest.raises(fixfem.InputError, match="nearest one is 0.1"):
        result(x, time=0.11)
    with pytest.raises(fixfem.InputError, match="takes no time"):
        fixfem.solve(dimension=1)(x, time=0)


def test_a_run_that_starts_again_keeps_its_last_march():
    result = fixfem.solve(dimension=1, epsilon=1e-3, reaction="-u*ux", initial_value="sin(pi*x)", end=1)
    assert len(result.convergence["cycle"]) > 1
    assert list(result.times[1:]) == list(result.series["time"])


def test_each_species_is_read_by_its_name():
    result = fixfem.solve(dimension=1, species={"a": {"reaction": 2}, "b": {"reaction": "12*a"}}, tolerance=1e-8)
    x = np.linspace(0, 1, 9)
    assert result(x, species="a") == pytest.approx(x - x**2, abs=1e-9)
    assert result.gradient(x, species="b") == pytest.approx(1 - 6 * x**2 + 4 * x**3, abs=1e-7)
    assert {"a", "b", "flux(b)"} <= set(result.mesh().point_data)
    for wrong in (None, "u"):
        with pytest.raises(fixfem.InputError, match="takes a, b"):
            result(x, species=wrong)


def test_a_goal_and_its_sensitivity_are_within_their_bars():
    uptake = fixfem.solve(dimension=1, constants={"k": 9}, reaction="-k*u", dirichlet={0: 1}, flux={1: 0}, tolerance=1e-8,
                          quantities={"uptake": "flux(0)"}, goal=["uptake"], sensitivities="k").quantities["uptake"]
    assert abs(float(uptake) - 3 * math.tanh(3)) <= uptake.error_estimate < 1e-7
    derivative = uptake.sensitivities["k"]
    assert abs(derivative.value - (math.tanh(3) + 3 / math.cosh(3)**2) / 6) <= 2 * derivative.error_estimate < 1e-6


@pytest.mark.parametrize("value, error, text", [(0.727468, 2.1e-5, "0.72747 ± 3e-05"), (1234.5, 20, "1.23e+03 ± 3e+01"),
                                                (1e-9, 5e-4, "0 ± 0.0006"), (2.0, 0.0095, "2.00 ± 0.01"),
                                                (0.5, None, "0.5"), (None, None, "-")])
def test_a_quantity_shows_the_digits_that_its_bar_supports(value, error, text):
    assert str(fixfem.Quantity(value, error)) == text


def test_a_sweep_has_its_runs_and_a_table_for_pandas():
    result = fixfem.solve(dimension=1, constants={"c": 1}, reaction="c - u", quantities={"middle": "value(0.5)"},
                          tolerance=1e-6, sweep={"c": [-1, 2], "epsilon": np.geomspace(1e-2, 1, 3)})
    table = pandas.DataFrame(result.sweep)
    assert list(table["middle"]) == pytest.approx(table.iloc[:, 0] * layer(0.5, table.iloc[:, 1]), abs=1e-6)
    assert result.runs[3].swept == {"Constants/c": 2, "Problem/Epsilon": 0.01}
    assert result.runs[3](0.1) == pytest.approx(2 * layer(0.1, 0.01), abs=1e-5)
    assert pandas.DataFrame(result.convergence)["unknowns"].dtype.kind == "i"
    assert len(result.plot().containers) == 2 and len(result.plot("convergence").lines) == 6
    with pytest.raises(fixfem.InputError, match="result.runs"):
        result(0.5)


def test_a_branch_has_its_fold_with_the_solution_there():
    result = fixfem.solve(**BRATU, follow={"k": (0.1, 10)}, maximum_amplitude=3)
    fold, = result.special_points
    assert fold.kind == "fold" and fold.parameter.value == pytest.approx(8 * (FOLD / math.cosh(FOLD))**2, abs=1e-8)
    assert fold.solution(0.5) == pytest.approx(2 * math.log(math.cosh(FOLD)), abs=1e-5)
    assert result.branch["parameter"].max() == fold.parameter.value
    stable, unstable, mark = result.plot().lines
    assert np.nanmax(stable.get_ydata()) <= mark.get_ydata()[0] <= np.nanmin(unstable.get_ydata())


def test_deflation_gives_both_of_bratus_solutions():
    result = fixfem.solve(**BRATU, solutions=2)
    z = np.arccosh(np.exp([own(0.5) / 2 for own in result.solutions]))
    assert 8 * (z / np.cosh(z))**2 == pytest.approx([0.5, 0.5], abs=1e-5) and z.min() < FOLD < z.max()
    assert len(result.plot().lines) == 2
    result.solutions[1].save("second")
    assert Path("second/solution.vtu").exists()


def test_a_run_that_fails_raises_with_its_result():
    with pytest.raises(fixfem.NotConverged, match="the tolerance was not met: Maximum unknowns") as caught:
        fixfem.solve(dimension=1, degree=1, tolerance=1e-9, maximum_unknowns=200)
    assert not caught.value.result.success and caught.value.result(0.5) == pytest.approx(layer(0.5, 1), abs=1e-4)
    with pytest.raises(fixfem.NotConverged, match="^k = 5: ") as caught:
        fixfem.solve(**BRATU, sweep={"k": [1, 5]})
    assert [run.success for run in caught.value.result.runs] == [True, False]
    assert "k = 5" in repr(caught.value.result)
    with pytest.raises(fixfem.InputError, match="no final solution"):
        caught.value.result.runs[1](0.5)


def test_a_blow_up_keeps_the_times_before_it():
    with pytest.raises(fixfem.NotConverged) as caught:
        fixfem.solve(dimension=1, reaction="u^2", flux=0, initial_value=1, end=2, output_times=[0.5])
    assert caught.value.result(0.3, time=0.5) == pytest.approx(2, rel=1e-3)
    assert "diverged" in repr(caught.value.result)


def test_a_pickled_result_keeps_its_numbers():
    result = fixfem.solve(dimension=1, lines={"all": (0, 1)})
    again = pickle.loads(pickle.dumps(fixfem.NotConverged("why", result))).result
    assert again.summary == result.summary
    assert again.lines["all"]["u"] == pytest.approx(layer(again.lines["all"]["x"], 1), abs=1e-4)
    with pytest.raises(fixfem.InputError, match="pickled"):
        again(0.5)


def test_plots_show_the_solution():
    curve, = fixfem.solve(dimension=1, epsilon=1e-8).plot().lines
    assert curve.get_ydata() == pytest.approx(layer(curve.get_xdata(), 1e-8), abs=1e-3)
    for dimension in (2, 3):
        picture, = fixfem.solve(dimension=dimension, reaction=0, dirichlet="1 + x").plot().collections
        assert picture.get_clim() == pytest.approx((1, 2))
    heat, ax = fixfem.solve(**HEAT), pyplot.subplots()[1]
    assert heat.plot(ax=ax) is ax and len(ax.lines) == 4
    assert list(heat.plot("series").lines[0].get_xdata()) == [0.1, 0.2, 0.3]
    for wrong in ("branch", "sweep", "surface"):
        with pytest.raises(fixfem.InputError, match=wrong):
            heat.plot(wrong)


def test_a_users_text_stays_text_in_jupyter():
    page = fixfem.solve(dimension=1, sweep={"reaction": ["x<u+9", "1"]})._repr_html_()
    assert "x&lt;u+9" in page and "<u" not in page
