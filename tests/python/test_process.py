"""The module as a guest in a process that lives long."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fixfem
from helpers import ROOT, files_in, run_script, without_times

# It would take minutes.
LONG = 'dimension=3, degree=1, tolerance=1e-6, epsilon=1e-4, reaction="1 - u^3"'


def test_it_writes_and_prints_nothing_unless_asked(capfd):
    Path("asking.prm").write_text("subsection Output\nset Directory = here\nset Checkpoint = true\nend\n")
    fixfem.solve("asking.prm", linear_solver="amg", degree=2)
    fixfem.solve("asking.prm", dimension=1, end=0.1)
    assert os.listdir() == ["asking.prm"] and capfd.readouterr() == ("", "")


def test_verbose_prints_through_python(capsys):
    result = fixfem.solve(dimension=1, dirichlet={0: 1}, verbose=True)
    shown = capsys.readouterr().out
    assert "unknowns" in shown and f"note: {result.notes[0]}" in shown


def test_a_directory_that_cannot_be_written_loses_nothing():
    Path("file").touch()
    result = fixfem.solve(dimension=1)
    with pytest.raises(OSError, match="cannot write"):
        result.save("file/output")
    result.save(Path("a b/ü"))
    assert json.loads(Path("a b/ü/summary.json").read_text()) == result.summary


def test_threads_get_the_results_of_one_thread():
    """Between them these use CHOLMOD, UMFPACK, ARPACK, LAPACK and Trilinos' multigrid."""
    jobs = [lambda: fixfem.solve(ROOT / "prm/layer.prm"),
            lambda: fixfem.solve(ROOT / "prm/bratu-branch.prm", tolerance=1e-2),
            lambda: fixfem.solve(ROOT / "prm/weisz-hicks.prm"),
            lambda: fixfem.solve(reaction="1 - 5*ux", tolerance=1e-5),
            lambda: fixfem.solve(linear_solver="amg", degree=2, initial_refinement=4),
            lambda: fixfem.solve(file=ROOT / "prm/heat-sink.msh", dimension=3, tolerance=0.3),
            lambda: fixfem.solve(ROOT / "prm/fisher-wave.prm"),
            lambda: fixfem.solve(dimension=1, reaction=lambda x, u: x - u**3)]
    alone = [without_times(job().summary) for job in jobs]
    order = [i for i in range(len(jobs)) for _ in range(3)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda i: without_times(jobs[i]().summary), order)) == [alone[i] for i in order]


@pytest.mark.parametrize("keywords", [LONG, 'epsilon=1e-6, reaction="u - u^3", initial_value="sin(30*x*y)", end=1e3'])
def test_another_thread_runs_and_ctrl_c_ends_the_solve(keywords):
    run_script(f"""
        import os, signal, threading, fixfem
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            fixfem.solve({keywords})
            raise SystemExit("it was not interrupted")
        except KeyboardInterrupt:
            assert abs(fixfem.solve(dimension=1, reaction=8)(0.5) - 1) < 1e-12
        """)


def test_python_can_end_while_a_daemon_thread_solves():
    done = run_script(f"""
        import threading, time, fixfem
        threading.Thread(target=lambda: fixfem.solve({LONG}), daemon=True).start()
        time.sleep(1)
        print("done")
        """)
    assert (done.stdout, done.stderr) == ("done\n", "")


def test_an_interrupted_run_with_a_directory_can_be_resumed():
    class Stop(Exception):
        pass

    def stop_at_the_third_row(text, **_):
        rows.extend(line for line in text.splitlines() if line.lstrip()[:1].isdigit() and "D," not in line)
        if len(rows) >= 3:
            raise Stop

    for keywords in ({"degree": 1, "tolerance": 3e-2}, {"dimension": 1, "end": 1, "report": False}):
        rows = []
        with pytest.MonkeyPatch.context() as patch, pytest.raises(Stop):
            patch.setattr("builtins.print", stop_at_the_third_row)
            fixfem.solve(directory="output", verbose=True, **keywords)
        assert json.loads(Path("output/summary.json").read_text())["status"] == "interrupted"
        assert any(name.startswith("checkpoint") for name in files_in("output"))
        whole = fixfem.solve(**keywords)
        for _ in range(2):
            resumed = fixfem.solve(directory="output", resume=True, **keywords)
            assert without_times(resumed.summary) == without_times(whole.summary)
            middle = [0.5] * keywords.get("dimension", 2)
            assert resumed(middle) == whole(middle)


def test_signals_environment_and_arithmetic_stay_as_they_were():
    """The multigrid starts MPI and PETSc, which would change them."""
    run_script("""
        import faulthandler, re, signal, subprocess, sys
        faulthandler.enable()
        signal.signal(signal.SIGUSR1, lambda *_: None)

        def state():
            # The C library takes two real-time signals for itself once it has threads.
            masks = [int(mask, 16) & 0x7fffffff for mask in re.findall(r"Sig(?:Cgt|Ign|Blk):\\s(\\w+)",
                                                                      open("/proc/self/status").read())]
            return masks, subprocess.check_output("env"), sys.float_info.min / 4, float(1) / float(10)

        before = state()
        import fixfem
        fixfem.solve(linear_solver="amg", degree=2, initial_refinement=4, certify=True).save()
        assert state() == before, (state(), before)
        assert "matplotlib" not in sys.modules and "scipy" not in sys.modules and "sympy" not in sys.modules
        """)


def test_results_are_freed_and_workers_of_a_pool_can_solve():
    run_script("""
        import gc, multiprocessing, weakref, fixfem

        def middle(load):
            return fixfem.solve(dimension=1, reaction=load, probes=0.5)

        def reaction(x, u):
            return 1 - u

        gc.disable()
        result, watch = fixfem.solve(reaction=reaction, sweep={"epsilon": [1, 2]}), weakref.ref(reaction)
        del reaction
        assert watch() is not None
        del result
        assert watch() is None

        fixfem.solve(degree=1, tolerance=1e-2)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            values = [result.summary["probes"][0]["value"] for result in pool.map(middle, [8, 16])]
        assert abs(values[0] - 1) + abs(values[1] - 2) < 1e-12
        """)
