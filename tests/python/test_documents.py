"""The examples and the manual."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import fixfem
from helpers import ROOT, python_blocks, run_script


def test_the_whole_interface_in_one_example():
    Path("pellet.prm").write_text("set Dimension = 1\nsubsection Problem\nset Constants = k = 1\nset Reaction = -k*u\nend\n")
    points = np.array([1e-5, 1e-4, 1e-3])

    result = fixfem.solve("pellet.prm", constants={"k": 2})
    result = fixfem.solve(dimension=1, epsilon=1e-8, reaction="-sinh(u)", dirichlet=2, tolerance=1e-6,
                          quantities={"charge": "flux(0)"}, sensitivities=["eps"])
    # Gouy and Chapman's double layer.
    exact = 4 * np.arctanh(math.tanh(0.5) * np.exp(-points / 1e-4))
    assert result(points) == pytest.approx(exact, abs=1e-5)
    assert result.gradient(points) == pytest.approx(-2e4 * np.sinh(exact / 2), abs=0.5)
    charge = result.quantities["charge"]
    assert charge.value == pytest.approx(2e-4 * math.sinh(1), abs=2 * charge.error_estimate)
    assert charge.sensitivities["eps"].value == pytest.approx(1e4 * math.sinh(1), rel=1e-8)
    assert result.summary["unknowns"] == result.convergence["unknowns"][-1]
    assert result.series == result.branch == {}
    assert result.plot().get_xlabel() == "x"
    result.save("output")
    assert Path("output/report.html").exists()

    result = fixfem.solve(dimension=1, species={"a": {"reaction": "-a", "flux": 0, "initial_value": 1}}, end=1)
    assert result(points, species="a", time=0.1) == pytest.approx([math.exp(-0.1)] * 3, abs=1e-4)


@pytest.mark.parametrize("page", ["README.md", "doc/python.md"])
def test_the_blocks_of_a_page_run_in_their_order(page):
    blocks = python_blocks(page)
    assert blocks
    assert run_script("\n".join(blocks)).stderr == ""


def test_every_link_of_the_manual_leads_somewhere():
    def anchors(page):
        return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)}

    links = [(page, link) for page in [ROOT / "README.md", *ROOT.glob("doc/*.md")]
             for link in re.findall(r"\]\(((?!http)[\w/.#-]+)\)", page.read_text())]
    assert len(links) > 100
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, link)


def test_the_fit_finds_the_constants_of_its_measurements():
    printed = run_script((ROOT / "examples/python/fit_rates.py").read_text()).stdout
    for name, true in (("k1", 4), ("k2", 9)):
        value, error = map(float, re.search(name + r" = (\S+) \+- (\S+)", printed).groups())
        assert abs(value - true) < 3 * error < 0.02 * true


def test_the_pattern_has_the_peak_of_another_method():
    printed = run_script((ROOT / "examples/python/turing_pattern.py").read_text()).stdout
    assert Path("turing_pattern.png").stat().st_size > 10000
    # Fourier's method on the mirrored square, with an integrating factor and Heun's steps.
    n, step = 96, 0.004
    x = np.minimum(np.arange(n), n - np.arange(n)) * 2 / n
    waves = (np.pi * np.fft.fftfreq(n, 1 / n))**2
    decay = np.exp(-step * np.multiply.outer([0.004, 0.16], np.add.outer(waves, waves[:n // 2 + 1])))
    state = np.fft.rfft2([1 + 0.1 * np.exp(-30 * np.add.outer(x**2, x**2)), np.full((n, n), 0.9)])

    def reaction(state):
        a, s = np.fft.irfft2(state)
        return np.fft.rfft2([0.1 - a + a * a * s, 0.9 - a * a * s])

    found = re.findall(r"peak is (\S+) \+- (\S+)", printed)
    assert len(found) == 3
    for peak, bar in found:
        for _ in range(round(8 / step)):
            rate = reaction(state)
            state = decay * (state + step / 2 * rate) + step / 2 * reaction(decay * (state + step * rate))
        assert float(peak) == pytest.approx(np.fft.irfft2(state)[0].max(), abs=2 * float(bar) + 5e-3)
