#!/usr/bin/env python3
"""tests/inputs/solid/ring.prm in DOLFINx, on the same curved tetrahedra.

usage: ring.py MESH DEGREE     prints the unknowns, the effectiveness and the CPU seconds, without compilation"""

import sys
import time

import basix.ufl
import meshio
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.cpp.io import perm_vtk
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI

file, degree = meshio.read(sys.argv[1]), int(sys.argv[2])
cells = file.cells_dict["tetra10"][:, perm_vtk(mesh.CellType.tetrahedron, 10)].astype(np.int64)
ring = mesh.create_mesh(MPI.COMM_WORLD, cells, ufl.Mesh(basix.ufl.element("Lagrange", "tetrahedron", 2, shape=(3,))), file.points)
ring.topology.create_connectivity(2, 3)
volume, surface = np.pi * 21e-8, 2 * np.pi * 91e-6
for run in ("compile", "measure"):
    start = time.process_time()
    space = fem.functionspace(ring, ("Lagrange", degree))
    u, v, dx = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.dx(metadata={"quadrature_degree": 2 * degree + 1})
    wall = fem.dirichletbc(1.0, fem.locate_dofs_topological(space, 2, mesh.exterior_facet_indices(ring.topology)), space)
    solution = LinearProblem((ufl.dot(ufl.grad(u), ufl.grad(v)) + (surface / volume) ** 2 * u * v) * dx,
                             fem.Constant(ring, 0.0) * v * dx, bcs=[wall],
                             petsc_options_prefix=run,
                             petsc_options={"ksp_type": "preonly", "pc_type": "cholesky",
                                            "pc_factor_mat_solver_type": "mumps"}).solve()
    effectiveness = fem.assemble_scalar(fem.form(solution * dx)) / volume
    seconds = time.process_time() - start
print(space.dofmap.index_map.size_global, f"{effectiveness:.8f} {seconds:.2f}")
