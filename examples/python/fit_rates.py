"""Fits two rate constants to measured concentrations, with the sensitivities as the Jacobian.

A reactant diffuses into a porous slab and is used up there by two reactions:

    -u'' = -k1 u - k2 u^2,    u(0) = 1,    u'(1) = 0.

The measurements are made up: they are the solution for k1 = 4 and k2 = 9, from SciPy's solve_bvp, rounded to four
decimals.
"""

import functools

import numpy as np
from scipy.optimize import least_squares

import fixfem

DEPTHS = [0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0]
MEASURED = np.array([0.8578, 0.7408, 0.5625, 0.4361, 0.309, 0.2302, 0.1733, 0.1561])


# least_squares asks for the misfit and the Jacobian at the same constants, and one solve gives both.
@functools.lru_cache(maxsize=1)
def concentrations(k1, k2):
    result = fixfem.solve(dimension=1, constants={"k1": k1, "k2": k2}, reaction="-k1*u - k2*u^2",
                          dirichlet={0: 1}, flux={1: 0}, tolerance=1e-6,
                          quantities={f"c{i}": f"value({x})" for i, x in enumerate(DEPTHS)},
                          sensitivities=["k1", "k2"])
    return list(result.quantities.values())


def misfit(k):
    return [c.value for c in concentrations(*k)] - MEASURED


def jacobian(k):
    return [[c.sensitivities["k1"].value, c.sensitivities["k2"].value] for c in concentrations(*k)]


fit = least_squares(misfit, [1.0, 1.0], jac=jacobian, bounds=(0, np.inf))

# The standard errors of a linearised fit.
variance = 2 * fit.cost / (len(DEPTHS) - 2)
errors = np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)) * variance)
for name, value, error in zip(["k1", "k2"], fit.x, errors):
    print(f"{name} = {value:.3f} +- {error:.3f}")
print(f"after {fit.nfev} solves")
