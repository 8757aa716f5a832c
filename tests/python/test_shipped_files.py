"""Python and the command line are one program."""

import json
import subprocess
import warnings
from pathlib import Path

import pytest

import fixfem
from helpers import IS_DEBUG, PROGRAM, ROOT, command_line, files_in, without_times


@pytest.mark.parametrize("path", sorted((ROOT / "prm").rglob("*.prm")), ids=lambda path: path.stem)
def test_each_file_gives_the_summary_of_the_command_line(path):
    keywords, options = {"report": False}, ["--set", "Output/Report=false"]
    if IS_DEBUG and path.stem.startswith("paper"):
        keywords["maximum_unknowns"] = 3000
        options += ["--set", "Stopping/Maximum unknowns=3000"]
    with subprocess.Popen([PROGRAM, path, "--quiet", "--output", "output", *options], stderr=subprocess.PIPE,
                          text=True) as process:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            result = fixfem.solve(path, **keywords)
        lines = process.stderr.read().splitlines()
    assert process.returncode == 0
    summaries = sorted(Path("output").glob("run-*/summary.json")) or [Path("output/summary.json")]
    assert ([without_times(run.summary) for run in result.runs]
            == [without_times(json.loads(own.read_text())) for own in summaries])
    assert [f"warning: {own.message}" for own in heard] == [line for line in lines if line.startswith("warning: ")]


@pytest.mark.parametrize("name, keys", [
    ("layer", {"Output/Lines": "across: 0, 0.5 to 1, 0.5"}),
    ("step-6", {"Output/Solution": "all", "Stopping/Maximum cycles": "3"}),
    ("effectiveness", {"Study/Sweep": "Stopping/Tolerance: 1e-3, 1e-4"}),
    ("bratu-branch", {"Dimension": "1"}),
    ("carrier", {"Study/Solutions": "2"}),
    ("tracking", {"Study/Tracking steps": "3"}),
    ("fisher-wave", {}),
    ("ignition", {}),
    ("reaction-front", {})])
def test_saving_gives_the_files_of_the_command_line(name, keys):
    path = ROOT / f"prm/{name}.prm"
    assert command_line(path, "--output", "theirs", *(f"--set={key}={value}" for key, value in keys.items())).returncode == 0
    keywords = {key.rpartition("/")[2].lower().replace(" ", "_"): value for key, value in keys.items()}
    fixfem.solve(path, **keywords).save("saved")
    fixfem.solve(path, directory="written", **keywords)
    for ours in ("saved", "written"):
        assert files_in(ours) == files_in("theirs")
        for file in files_in(ours):
            mine, theirs = Path(ours, file).read_bytes(), Path("theirs", file).read_bytes()
            if file.endswith((".vtu", ".png", "branch.csv", "series.csv", "tracking.csv")) or "line-" in file:
                assert mine == theirs, file
            if file.endswith("parameters.prm"):
                assert mine.replace(ours.encode(), b"theirs") == theirs
