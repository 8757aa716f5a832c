"""Keywords, their values, and what is said of wrong ones."""

import inspect
import math
from pathlib import Path

import numpy as np
import pytest
import sympy

import fixfem
from helpers import ROOT, command_line, layer

PELLET = """set Dimension = 1
subsection Problem
  set Constants = k = 1, twice = 2*k
  set Reaction  = -twice*u
  set Dirichlet = 1
end
"""


@pytest.fixture
def pellet():
    Path("pellet.prm").write_text(PELLET)
    return "pellet.prm"


def test_a_constant_changes_and_those_defined_by_it_follow(pellet):
    assert fixfem.solve(pellet, constants={"k": 2}, tolerance=1e-7)(0.5) == pytest.approx(1 / math.cosh(1), abs=1e-7)


def test_a_keyword_may_bring_a_constant_of_its_own(pellet):
    result = fixfem.solve(Path(pellet), constants={"q": np.float32(8)}, reaction="-q*twice*u", tolerance=1e-7)
    assert result(0.5) == pytest.approx(1 / math.cosh(2), abs=1e-7)


def test_a_misspelt_constant_is_refused(pellet):
    with pytest.raises(fixfem.InputError, match='defines no "twise". Did you mean "twice"'):
        fixfem.solve(pellet, constants={"twise": 3})


def test_every_key_is_a_keyword_with_its_meaning():
    names = [line.split("=")[0].split(maxsplit=1)[1].strip() for line in command_line("--print-parameters").stdout.splitlines()
             if line.strip().startswith("set ")]
    keywords = [name.lower().replace(" ", "_") for name in names]
    assert len(set(keywords)) == len(keywords) > 70
    for keyword in keywords:
        assert keyword in inspect.signature(fixfem.solve).parameters
        assert f"\n{keyword} : " in fixfem.solve.__doc__


@pytest.mark.parametrize("keywords, message", [
    ({"epsilom": 1}, 'unknown keyword "epsilom". Did you mean "epsilon"?'),
    ({"Tolerance": 1}, 'Did you mean "tolerance"?'),
    ({"tol": 1}, 'Did you mean "tolerance"?'),
    ({"epsilon": -1}, "keyword epsilon: Problem/Epsilon: "),
    ({"epsilon": math.nan}, "keyword epsilon: Problem/Epsilon: "),
    ({"epsilon": 1j}, "found complex"),
    ({"reaction": "lamda*u"}, 'keyword reaction: Problem/Reaction: unknown name "lamda"'),
    ({"reaction": "1\0"}, "keyword reaction: Problem/Reaction: "),
    ({"diffusion": lambda x, u: 1}, "only the reaction"),
    ({"end": 1, "time_end": 2}, "both set Time/End"),
    ({"species": ["a"]}, "expected a dict of dicts"),
    ({"species": {"a": {"reactoin": 1}}}, 'Did you mean "reaction"?'),
    ({"species": {"a": {}}, "reaction": lambda x, u: -u}, "each species has its own"),
    ({"probes": [[[0.5]]]}, "nested too deeply"),
    ({"constants": {"k": "1, q = 2"}}, "expected one value"),
    ({"file": "pellet.prm"}, "the first argument"),
    ({"reaction": np.sin}, "gets x and u"),
    ({"resume": True}, "needs the keyword directory"),
    ({"checkpoint": True}, "needs the keyword directory"),
    ({"comm": "world"}, "expected fixfem.WORLD"),
    ({"reaction": sympy.besselj(0, sympy.Symbol("u"))}, "no form of SymPy's besselj"),
    ({"reaction": sympy.I}, "no real number")])
def test_a_wrong_keyword_is_named_with_its_cause(keywords, message):
    with pytest.raises(ValueError) as caught:
        fixfem.solve(**keywords)
    assert isinstance(caught.value, fixfem.InputError)
    assert message in str(caught.value)


@pytest.mark.parametrize("text", [None, "set Dimensoin = 1", PELLET.replace("-twice*u", "-twice*"), "set Dimension = \xe4"])
def test_a_wrong_file_gets_the_message_of_the_command_line(text):
    if text is not None:
        Path("wrong.prm").write_text(text, encoding="latin-1")
    with pytest.raises(fixfem.InputError) as caught:
        fixfem.solve("wrong.prm")
    assert f"error: {caught.value}\n" == command_line("wrong.prm").stderr


def test_lists_and_dicts_stand_for_the_lists_of_a_file():
    typed = fixfem.solve(generator="hyper_rectangle", arguments="0, 0 : 2, 1 : true", diffusion="[[2, 0.5], [0.5, 1]]",
                         drift="[1, -y]", dirichlet="0, 2: 1; 1: 1 + y", flux="3: 0", probes="0.5, 0.25",
                         point_sources="1.5, 0.5: 2", lines="across: 0, 0.25 to 2, 0.25", tolerance=0.1,
                         quantities="a: integral(u); b: value(1, 0.5)", sensitivities="eps", columns="unknowns, a")
    built = fixfem.solve(generator="hyper_rectangle", arguments=[(0, 0), (2, 1), True],
                         diffusion=[[2, 0.5], [0.5, 1]], drift=(1, "-y"), dirichlet={(0, 2): 1, 1: "1 + y"}, flux={3: 0},
                         probes=(0.5, 0.25), point_sources={(1.5, 0.5): 2}, lines={"across": [(0, 0.25), (2, 0.25)]},
                         tolerance=0.1, quantities={"a": "integral(u)", "b": "value(1, 0.5)"}, sensitivities=["eps"],
                         columns=("unknowns", "a"), degree=None)
    assert built.summary["input_checksum"] == typed.summary["input_checksum"]


def test_a_list_of_numbers_is_several_probes_in_one_dimension():
    x = np.array([0.01, 0.5])
    probes = fixfem.solve(dimension=1, epsilon=1e-4, probes=x, tolerance=1e-6).summary["probes"]
    assert [probe["value"] for probe in probes] == pytest.approx(layer(x, 1e-4), abs=1e-5)


def test_paths_start_from_the_working_directory():
    Path("k.csv").write_text("0, 2\n1, 2\n")
    assert fixfem.solve(dimension=1, tables={"k": Path("k.csv")}, reaction="k(x)")(0.5) == pytest.approx(0.25)
    assert fixfem.solve(mesh_file=ROOT / "prm/channel.msh", reaction=0, dirichlet=3).summary["maximum"] == pytest.approx(3)


x = sympy.Symbol("x")


@pytest.mark.parametrize("formula", [
    -x**2 / 3 + sympy.Rational(1, 7), (-x - 1)**-2, 2**-x, sympy.E**x * sympy.pi, sympy.sqrt(x) * sympy.Float("0.1", 30),
    sympy.Abs(x - 1) + sympy.Max(x, 0.5) - sympy.Min(x, 0.2, 1), sympy.coth(x + 1) / sympy.sech(x), sympy.ceiling(3 * x),
    sympy.Piecewise((1, (x > 0.2) & (x < 0.4)), (x, (x < 0.1) | (x > 0.8)), (-1, True)), sympy.Heaviside(x - 0.5),
    sympy.erf(x) * sympy.log(x + 2, 10), x], ids=str)
def test_an_expression_of_sympy_has_its_value(formula):
    for end in (0.3, 0.9):
        result = fixfem.solve(dimension=1, arguments=[end, 2, True], reaction=0, dirichlet={0: formula, 1: 0})
        assert result(end) == pytest.approx(float(formula.subs(x, end)), rel=1e-13, abs=1e-15)


def test_a_matrix_of_sympy_is_a_conductivity():
    u, y = sympy.symbols("u y")
    a, exact = sympy.Matrix([[2 + x, 1], [1, 3]]), sympy.sin(x + 2 * y)
    flux = a * sympy.Matrix([exact.diff(x), exact.diff(y)])
    result = fixfem.solve(diffusion=a, reaction=exact - u - flux[0].diff(x) - flux[1].diff(y), dirichlet=exact, tolerance=1e-6)
    assert result((0.3, 0.4)) == pytest.approx(math.sin(1.1), abs=1e-6)


def test_a_warning_points_to_the_callers_line():
    Path("twice.prm").write_text("set Dimension = 1\nset Dimension = 1\n")
    with pytest.warns(fixfem.FixfemWarning, match="twice.prm:2: Dimension is set twice") as heard:
        fixfem.solve("twice.prm")
    assert heard[0].filename == __file__


def test_a_sweep_of_the_file_says_that_it_replaces_a_keyword():
    Path("swept.prm").write_text("set Dimension = 1\nsubsection Study\nset Sweep = Problem/Epsilon: 1, 2\nend\n")
    with pytest.warns(fixfem.FixfemWarning, match="replaces the value"):
        assert len(fixfem.solve("swept.prm", epsilon=3).runs) == 2
    assert len(fixfem.solve("swept.prm", epsilon=3, sweep="").runs) == 1
