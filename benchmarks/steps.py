"""deal.II's steps, built unchanged from the documentation package, beside prm/step-*.prm."""

import base64
import gzip
import math
import os
import re
import shutil
import struct
import subprocess
import time
import zlib
from pathlib import Path

from support import ROOT, build_with_cmake, execute, fixfem, print_table, read_rows

EXAMPLES = Path(os.environ.get("DEAL_II_EXAMPLES", "/usr/share/doc/libdeal.ii-doc/examples"))


def build(number: int) -> Path:
    folder = Path(f"step-{number}").resolve()
    if not folder.exists():
        shutil.copytree(EXAMPLES / folder.name, folder)
        for packed in folder.glob("*.gz"):
            packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    build_with_cmake(folder, folder / "build")
    return folder / "build" / folder.name


def output_until(program: Path, marker: str) -> tuple[str, float]:
    """Some steps go on to very fine meshes, so they are ended when they print the marker."""
    start, text = time.perf_counter(), ""
    with subprocess.Popen([program], cwd=program.parent, text=True, stdout=subprocess.PIPE) as child:
        for line in child.stdout:
            if marker in line:
                child.kill()
                break
            text += line
    return text, time.perf_counter() - start


def numbers(pattern: str, text: str) -> list[float]:
    return [float(match) for match in re.findall(pattern, text)]


def vertex_values(path: Path) -> dict[tuple[float, float], float]:
    """The first field of a VTU file of deal.II, whose arrays are one compressed block each."""
    def array(after: str) -> tuple[float, ...]:
        encoded = re.search(after + r".*?<DataArray[^>]*>\s*(\S+)", text, re.DOTALL).group(1)
        raw = zlib.decompress(base64.b64decode(encoded[24:]))
        return struct.unpack(f"{len(raw) // 4}f", raw)

    text = path.read_text()
    points = array("<Points")
    return dict(zip(zip(points[0::3], points[1::3]), array("<PointData")))


def step_5() -> None:
    program, exact = build(5), 0.190625
    folder = program.parent.parent  # It has the mesh.
    theirs, ours = execute([program], folder=folder), fixfem(ROOT / "prm/step-5.prm")
    centres = [min(vertex_values(folder / f"solution-{cycle}.vtu").items(), key=lambda item: math.hypot(*item[0]))[1]
               for cycle in range(6)]
    default = fixfem(ROOT / "prm/step-5.prm", "Mesh/Fit layers=true", "Discretization/Degree=auto", "Refinement/Marking=doerfler",
                     "Discretization/Extra quadrature points=2", "Stopping/Tolerance=1e-3")
    print_table(f"step-5 took {theirs.wall_seconds:.1f} s, fixfem {ours.wall_seconds:.1f} s; "
                "with default settings it has the error "
                f"{abs(default.rows[-1]['centre'] - exact):.0e} with {default.summary['unknowns']} unknowns",
                ["unknowns, step-5", "fixfem", "error at the centre, step-5", "fixfem", "fixfem's estimate"],
                [[int(n), int(row["unknowns"]), *(f"{error:.1e}" for error in (abs(centre - exact), abs(row["centre"] - exact),
                                                                               row["centre_error_estimate"]))]
                 for n, centre, row in zip(numbers(r"freedom:\s*(\d+)", theirs.output), centres, ours.rows)])


def step_6() -> None:
    program = build(6)
    theirs, ours = execute([program], folder=program.parent), fixfem(ROOT / "prm/step-6.prm")
    cells, unknowns = numbers(r"active cells:\s*(\d+)", theirs.output), numbers(r"freedom:\s*(\d+)", theirs.output)
    print_table(f"step-6 took {theirs.wall_seconds:.1f} s, fixfem {ours.wall_seconds:.1f} s",
                ["cycle", "cells, step-6", "fixfem", "unknowns, step-6", "fixfem"],
                [[int(value) for value in (row["cycle"], c, row["cells"], n, row["unknowns"])]
                 for c, n, row in zip(cells, unknowns, ours.rows)])


def step_7() -> None:
    program = build(7)
    theirs, ours = execute([program], folder=program.parent), fixfem(ROOT / "prm/step-7.prm")
    rows = []
    for degree in (1, 2):
        section = theirs.output.split(f"Q{degree} elements, global refinement")[1]
        printed = re.findall(r"^\s*\d+\s+(\d+)\s+\d+\s+(\S+e\S+)\s+(\S+e\S+)\s+\S+e\S+\s*$", section, re.MULTILINE)[3:5]
        meshes = [row for row in ours.rows if row["Discretization/Degree"] == degree][3:5]
        rows += [[f"Q{degree}", int(cells), h1, f"{row['h1_error']:.3e}", l2, f"{row['l2_error']:.3e}"]
                 for (cells, l2, h1), row in zip(printed, meshes)]
    print_table(f"step-7 took {theirs.wall_seconds:.1f} s with its two adaptive runs, fixfem {ours.wall_seconds:.1f} s",
                ["element", "cells", "H¹ error, step-7", "fixfem", "L² error, step-7", "fixfem"], rows)


def step_14() -> None:
    program = build(14)
    theirs = execute([program], folder=program.parent)
    *runs, finest = (fixfem(ROOT / "prm/step-14.prm", f"Stopping/Tolerance=1e-{k}") for k in (2, 3, 4, 5, 6, 8, 11))
    exact = finest.rows[-1]["point"]
    print_table(f"step-14 took {theirs.wall_seconds:.1f} s; the value is {exact:.12f}", ["unknowns", "error", "its estimate"],
                [[int(n), f"{abs(value - exact):.1e}", f"{abs(estimate):.1e}"] for n, value, estimate in
                 zip(*(numbers(name + r"=(\S+)", theirs.output) for name in ("freedom", "Point value", "Estimated error")))])
    print_table("fixfem", ["tolerance", "unknowns", "error", "its estimate", "seconds, whole process"],
                [[f"1e-{k}", run.summary["unknowns"], f"{abs(run.rows[-1]['point'] - exact):.1e}",
                  f"{run.rows[-1]['point_error_estimate']:.1e}", run.wall_seconds] for k, run in zip((2, 3, 4, 5, 6, 8), runs)])


def step_15() -> None:
    program = build(15)
    _, seconds = output_until(program, "Mesh refinement step 8")
    before, last = (vertex_values(program.parent / f"solution-0{cycle}.vtu") for cycle in (6, 7))
    points = [min(before.keys() & last.keys(), key=lambda p: math.dist(p, wanted))
              for wanted in ((0.25, 0), (0.5, 0), (0.5, 0.5), (0.5, -0.25), (0.85, 0))]
    probes = "Output/Probes=" + ";".join(f"{x},{y}" for x, y in points)
    coarser, ours = (fixfem(ROOT / "prm/step-15.prm", probes, f"Stopping/Maximum cycles={n}") for n in (7, 8))
    print_table(f"step-15 took {seconds:.1f} s for eight meshes, fixfem {ours.wall_seconds:.1f} s",
                ["point", "step-15", "its change on the last mesh", "fixfem", "its change"],
                [[f"({p[0]:.3f}, {p[1]:.3f})", f"{last[p]:.5f}", f"{last[p] - before[p]:.1e}", f"{b['value']:.5f}",
                  f"{b['value'] - a['value']:.1e}"]
                 for p, a, b in zip(points, coarser.summary["probes"], ours.summary["probes"])])


def legacy_vertex_values(path: Path) -> dict[tuple[float, float], float]:
    """The same for an ASCII file in VTK's legacy format."""
    def array(pattern: str) -> list[float]:
        return [float(word) for word in re.search(pattern + r"\n([-+.\de\s]+)", text).group(1).split()]

    text = path.read_text()
    points = array(r"POINTS \d+ \w+")
    return dict(zip(zip(points[0::3], points[1::3]), array("LOOKUP_TABLE default")))


def step_26() -> None:
    program = build(26)
    theirs, ours = execute([program], folder=program.parent), fixfem(ROOT / "prm/step-26.prm", "Output/Solution=none")
    rows = []
    for row in read_rows(Path("output/series.csv")):
        words = (program.parent / f"solution-{round(500 * row['time']):03}.vtk").read_text().split()
        first = words.index("POINTS") + 3
        n_points, values = int(words[first - 2]), words.index("LOOKUP_TABLE") + 2
        at = next(i for i in range(n_points) if (float(words[first + 3 * i]), float(words[first + 3 * i + 1])) == (0.75, -0.25))
        rows.append([row["time"], f"{float(words[values + at]):.6f}", f"{row['right']:.8f}",
                     f"{row['right_error_estimate']:.0e}"])
    unknowns = int(numbers(r"freedom:\s*(\d+)", theirs.output)[-1])
    print_table(f"step-26 took {theirs.wall_seconds:.1f} s with {unknowns} unknowns at the end, "
                f"fixfem {ours.wall_seconds:.1f} s with "
                f"{ours.summary['unknowns']} and {ours.summary['time_steps']} steps",
                ["t", "u(0.75, -0.25), step-26", "fixfem", "its error bar"], rows)


def step_27() -> None:
    program = build(27)
    theirs = execute([program], folder=program.parent)
    cycles = [legacy_vertex_values(program.parent / f"solution-0{cycle}.vtk") for cycle in range(6)]
    points = sorted(set.intersection(*map(set, cycles)))
    probes = "Output/Probes=" + ";".join(f"{x},{y}" for x, y in points)
    *runs, finest = (fixfem(ROOT / "prm/step-27.prm", probes, f"Stopping/Tolerance={tolerance}")
                     for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8))
    exact = [probe["value"] for probe in finest.summary["probes"]]

    def error(values: list[float]) -> str:
        return f"{max(abs(a - b) for a, b in zip(values, exact)):.1e}"

    print_table(f"step-27 took {theirs.wall_seconds:.1f} s; the errors are the largest at {len(points)} vertices",
                ["cycle", "unknowns", "error"],
                [[cycle, int(n), error([values[p] for p in points])]
                 for cycle, (n, values) in enumerate(zip(numbers(r"freedom:\s*(\d+)", theirs.output), cycles))])
    print_table("fixfem", ["tolerance", "unknowns", "error", "seconds, whole process"],
                [[f"1e-{k}", run.summary["unknowns"], error([probe["value"] for probe in run.summary["probes"]]),
                  run.wall_seconds]
                 for k, run in enumerate(runs, 2)])


def step_45() -> None:
    build_with_cmake(ROOT / "benchmarks/peers", Path("peers"))
    theirs, ours = execute(["peers/periodic"]), fixfem(ROOT / "prm/step-45.prm")
    print_table("A scalar problem with the periodic walls of step-45",
                ["cells", "free unknowns, deal.II", "fixfem", "L² error, deal.II", "fixfem", "H¹ error, deal.II", "fixfem"],
                [[int(cells), int(n), int(row["free_unknowns"]),
                  *(f"{float(error):.4e}" for error in (l2, row["l2_error"], h1, row["h1_error"]))]
                 for (cells, n, l2, h1), row in zip(map(str.split, theirs.output.splitlines()), ours.rows)])


def step_66() -> None:
    text, seconds = output_until(build(66), "Cycle 4")
    # With a negligible weight the norm is the seminorm that step-66 prints.
    runs = [fixfem(ROOT / "prm/step-66.prm", "Discretization/Norm weight=1e-14", f"Stopping/Maximum cycles={n}")
            for n in (1, 2, 3, 4)]
    b = 3 - math.sqrt(8)
    exact = math.sqrt(16 * math.pi * (math.log(1 + b) - b / (1 + b)))
    print_table(f"step-66 took {seconds:.1f} s for four meshes in 2D, fixfem {runs[-1].wall_seconds:.1f} s; "
                f"the exact seminorm is {exact:.8f}",
                ["unknowns, step-66", "fixfem", "H¹ seminorm, step-66", "fixfem"],
                [[int(n), run.summary["unknowns"], f"{norm:.6f}", f"{run.summary['norm']:.8f}"]
                 for n, norm, run in zip(numbers(r"(\d+) DoFs", text), numbers(r"H1 seminorm: (\S+)", text), runs)])


for comparison in (step_5, step_6, step_7, step_14, step_15, step_26, step_27, step_45, step_66):
    comparison()
