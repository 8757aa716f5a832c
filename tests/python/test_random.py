"""Seeded random problems whose solutions are known, posed with SymPy or a function, and read at random points.

FIXFEM_SEEDS="0 200" runs that range of seeds, without its end.
"""

import os
import warnings

import numpy as np
import sympy

import fixfem

x, y, t, u = sympy.symbols("x y t u")


def relative_error(seed):
    """The largest error at the points, over the tolerance times the range."""
    random = np.random.default_rng(seed)
    dimension, kind = random.choice([1, 1, 2]), random.choice(["formula", "function", "time"])
    epsilon, length, tolerance = 10**random.uniform([-8, -1, -6 if dimension == 1 else -4], [0, 1, -3])
    width, waves, space = np.sqrt(epsilon) * length, random.uniform(1, 4, 2) / length, [x, y][:dimension]
    exact = (sympy.exp(-x / width) + sympy.sin(waves[0] * x)) * (sympy.cos(waves[1] * y) if dimension == 2 else 1)
    exact *= 1 + sympy.sin(3 * t) / 2 if kind == "time" else 1
    loss = [u, u + u**3, sympy.sinh(u), u + sympy.atan(u)][random.integers(4)]
    reaction = (exact.diff(t) - epsilon * length**2 * sum(exact.diff(own, 2) for own in space) + loss.subs(u, exact) - loss)
    keywords = {"end": 1, "output_times": [0.4], "initial_value": exact.subs(t, 0)} if kind == "time" else {}
    if kind == "function":
        function = sympy.lambdify([*space, u], reaction)

        def reaction(points, values):
            return function(*np.atleast_2d(points.T), values)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fixfem.FixfemWarning)
        result = fixfem.solve(dimension=dimension, epsilon=epsilon * length**2, arguments=[0, length, True],
                              reaction=reaction, dirichlet=exact, tolerance=tolerance, **keywords)
    points = length * random.random((2000, dimension))
    points[:1000, 0] = np.minimum(length, width * random.exponential(2, 1000))
    right = sympy.lambdify([*space, t], exact)(*points.T, 0.4)
    return np.abs(result(points, time=0.4 if keywords else None) - right).max() / (tolerance * np.ptp(right))


def test_values_at_random_points_meet_the_tolerance():
    first, end = map(int, os.environ.get("FIXFEM_SEEDS", "0 24").split())
    errors = {seed: relative_error(seed) for seed in range(first, end)}
    print(f"largest error over tolerance times range: {max(errors.values()):.2g}, median {np.median(list(errors.values())):.2g}")
    # A stationary tolerance is that of the norm, which the checks carry over to points within a small factor.
    assert {seed: error for seed, error in errors.items() if not error < 10} == {}
