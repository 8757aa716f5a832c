import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("FIXFEM_PROGRAM", str(ROOT / "build/fixfem"))
IS_DEBUG = os.environ.get("FIXFEM_BUILD_TYPE") == "Debug"


def layer(x, epsilon):
    """The solution of -eps u'' = 1 - u that is zero at 0 and 1."""
    width = np.sqrt(epsilon)
    return 1 - (np.exp(-x / width) + np.exp((x - 1) / width)) / (1 + np.exp(-1 / width))


def command_line(*arguments):
    return subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=600)


def run_script(text, launcher=()):
    """Runs a script in a new process, which must succeed."""
    Path("script.py").write_text(textwrap.dedent(text))
    done = subprocess.run([*launcher, sys.executable, "-B", "script.py"], capture_output=True, text=True, timeout=600,
                          stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def files_in(directory):
    return sorted(str(path.relative_to(directory)) for path in Path(directory).rglob("*") if path.is_file())


def without_times(summary):
    return {key: value for key, value in summary.items() if key != "seconds"}
