"""Under mpirun, and beside mpi4py."""

import json
import math
from pathlib import Path

import pytest

from helpers import run_script

# The solution is sin(x + 2y).
WAVE = 'reaction="6*sin(x + 2*y) - u", dirichlet="sin(x + 2*y)", tolerance=1e-5'


def mpirun(count):
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--timeout", "300", "-np", str(count)]


@pytest.mark.parametrize("imports", ["import fixfem; from mpi4py import MPI", "from mpi4py import MPI; import fixfem"])
def test_each_rank_works_alone_by_default(imports):
    done = run_script(f"""
        {imports}
        rank = MPI.COMM_WORLD.rank
        if rank == 1:
            assert fixfem.solve(linear_solver="amg", degree=2, initial_refinement=5).summary["linear_iterations"] > 1
        result = fixfem.solve(dimension=1, reaction=8 * (rank + 1))
        assert [round(value, 9) for value in MPI.COMM_WORLD.allgather(result(0.5))] == [1, 2]
        result.save("same")
        """, mpirun(2))
    assert done.stdout + done.stderr == ""
    assert json.loads(Path("same/summary.json").read_text())["success"]


def test_all_ranks_solve_together_without_mpi4py():
    run_script(f"""
        import numpy as np, fixfem
        result = fixfem.solve({WAVE}, comm=fixfem.WORLD, probes=[(0.3, 0.4)], initial_refinement=2)
        points = np.random.default_rng(1).random((1000, 2))
        assert np.abs(result(points) - np.sin(points @ [1, 2])).max() < 1e-5
        assert np.abs(result.gradient(points)[:, 1] - 2 * np.cos(points @ [1, 2])).max() < 1e-3
        assert np.isnan(result([2, 2]))
        result.save()
        heat = fixfem.solve(reaction=0, initial_value="sin(pi*x)*sin(pi*y)", end=0.02, output_times=[0.01], comm=fixfem.WORLD)
        assert abs(heat([0.5, 0.5], time=0.01) - np.exp(-0.02 * np.pi**2)) < 1e-3
        heat.save("heat")
        """, mpirun(2))
    assert Path("output/solution.001.vtu").exists() and Path("heat/solution-001.pvtu").exists()
    assert json.loads(Path("output/summary.json").read_text())["probes"][0]["value"] == pytest.approx(math.sin(1.1), abs=1e-5)


def test_a_part_of_the_ranks_solves_while_the_rest_does_not():
    done = run_script(f"""
        from mpi4py import MPI
        import math, pytest
        pair = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank > 0)
        if pair.size == 2:
            import fixfem
            result = fixfem.solve({WAVE}, comm=pair, degree=3, initial_refinement=4)
            assert abs(result([0.3, 0.4]) - math.sin(1.1)) < 1e-5
            assert pair.allreduce(len(result.mesh().corners)) == 9 * result.summary["cells"]
            with pytest.raises(fixfem.InputError, match="different arguments"):
                fixfem.solve(epsilon=1 + pair.rank, comm=pair)
            with pytest.raises(fixfem.InputError, match="different arguments"):
                result([0.5, 0.1 * pair.rank])
            with pytest.raises(fixfem.InputError, match="rank"):
                fixfem.solve(dimension=1, comm=pair)

            def solve(failing):
                calls = []

                def reaction(x, u):
                    calls.append(1)
                    if pair.rank == 1 and len(calls) == failing:
                        raise ZeroDivisionError
                    return 1 - u**3

                fixfem.solve(reaction=reaction, comm=pair, degree=2, initial_refinement=4)
                return len(calls)

            n_calls = pair.bcast(solve(None), root=1)
            for failing in {{1, *(int(n_calls * (1 - 0.5**i)) for i in range(1, 9)), n_calls}}:
                with pytest.raises(ZeroDivisionError if pair.rank == 1 else RuntimeError):
                    solve(failing)
            assert fixfem.solve(comm=pair).success
        MPI.COMM_WORLD.Barrier()
        """, mpirun(3))
    assert done.stdout + done.stderr == ""


@pytest.mark.parametrize("first", ["", "from mpi4py import MPI"])
def test_a_lone_process_shares_mpi_with_mpi4py(first):
    done = run_script(f"""
        {first}
        import fixfem
        result = fixfem.solve(linear_solver="amg", degree=2, initial_refinement=4)
        from mpi4py import MPI
        assert MPI.COMM_WORLD.allreduce(1) == 1 and fixfem.solve(dimension=1, comm=MPI.COMM_WORLD).success
        MPI.Finalize()
        assert result([0.5, 0.5]) > 0
        """)
    assert done.stdout + done.stderr == ""
