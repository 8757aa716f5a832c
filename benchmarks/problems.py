"""The broad set of problems on which the values of `auto` are chosen.

It leaves out the problems that have targets elsewhere: the paper's example on the square, 1 − u − u³ on the
L, the fine Gmsh square, NIST's collection and tests/inputs/hp.
"""
from support import ROOT


def posed(reaction: str, epsilon: float = 1, *options: str) -> list[str]:
    return [f"Problem/Reaction={reaction}", f"Problem/Epsilon={epsilon}", *options]


def manufactured(solution: str, *options: str) -> list[str]:
    return posed("-u", 1, f"Problem/Exact solution={solution}", "Problem/Manufacture data=true", *options)


BALL, L, CUBE = "Mesh/Generator=hyper_ball", "Mesh/Generator=hyper_L", "Dimension=3"
CHANNEL = f"Mesh/File={ROOT / 'prm/channel.msh'}"
PROBLEMS = {
    "interval, −sinh u": posed("-sinh(u)", 1e-6, "Dimension=1", "Problem/Dirichlet=6"),
    "interval, a front": posed("u*(1-u^2)", 1e-3, "Dimension=1", "Problem/Dirichlet=2*x-1", "Problem/Initial guess=2*x-1"),
    "square, Bratu": posed("5*exp(u)"),
    "square, varying layers": posed("2+sin(3*x)*cos(2*y)-u*(1+x)", 1e-7),
    "square, wide layers": posed("exp(-u)-u/2", 2e-3),
    "square, Robin": posed("1+x*y-u", 1e-5, "Problem/Flux=-0.01*u"),
    "square, unfitted": posed("2-u^3", 1e-5, "Mesh/Fit layers=false"),
    "square, a bump": manufactured("1/(1+200*((x-0.37)^2+(y-0.58)^2))"),
    "square, waves": manufactured("sin(17*x+3*y^2)*cos(11*y)"),
    "square, an elliptic inclusion": posed("if((x-0.45)^2+2*(y-0.5)^2<0.06,3,1)-u", 1e-6),
    "square, a slanted jump of a": posed("1", 1, "Problem/Diffusion=if(y<0.3+0.35*x,5,1)"),
    "square, minimal surface": posed("0", 1, "Problem/Diffusion=1/sqrt(1+s)", "Problem/Dirichlet=0.3*sin(4*x+2*y)"),
    "disc, −sinh u": posed("-sinh(u)", 1e-3, BALL, "Problem/Dirichlet=4"),
    "disc, varying layers": posed("1+x*y-u", 1e-8, BALL),
    "L, 1 − u³": posed("1-u^3", 1, L),
    "L, thin layers": posed("2-u-u^2", 1e-8, L),
    "slit": posed("1+x", 1, "Mesh/Generator=hyper_cube_slit"),
    "Gmsh, Poisson": posed("1", 1, CHANNEL),
    "Gmsh, layers": posed("1-u", 1e-8, CHANNEL),
    "cube, Poisson": posed("1+x", 1, CUBE),
    "cube, layers": posed("2-u-u^2", 1e-5, CUBE),
    "ball, layers": posed("1+z/2-u", 1e-4, CUBE, BALL),
}


def tolerances(options: list[str]) -> list[float]:
    return [1e-3] if CUBE in options else [1e-3, 1e-6]
