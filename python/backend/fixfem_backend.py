"""Builds the wheel for pip with CMake (PEP 517).

It stands in for scikit-build-core, which Debian 12 lacks. So the build needs no index of packages, and works on a
cluster without a network.
"""

import base64
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Optional

ROOT = Path(__file__).resolve().parents[2]
VERSION = re.findall(r"project\(fixfem VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
NAME = f"fixfem-{VERSION}"
METADATA = f"""Metadata-Version: 2.1
Name: fixfem
Version: {VERSION}
Summary: Reaction-diffusion equations with thin layers, with an error bar on each number
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
Provides-Extra: plot
Requires-Dist: matplotlib>=3.5; extra == "plot"
"""
SOURCES = ["CMakeLists.txt", "README.md", "pyproject.toml", "cmake", "doc", "examples", "include", "prm", "python",
           "scripts", "source", "tutorial"]
# The compiler needs up to so much memory for a group of sources.
BYTES_OF_A_JOB = 3 << 30

Settings = Optional[dict[str, str]]


def _packages() -> str:
    listed = re.findall(r"(?:build|python)_packages\+?=\(([^)]*)\)", (ROOT / "scripts/common.sh").read_text())
    return " ".join(" ".join(listed).split())


def _compile(build: Path, prefix: Path) -> None:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    jobs = max(1, min(len(os.sched_getaffinity(0)), memory // BYTES_OF_A_JOB))
    try:
        subprocess.run(["cmake", "-S", str(ROOT), "-B", str(build), *(["-G", "Ninja"] if shutil.which("ninja") else []),
                        "-DCMAKE_BUILD_TYPE=Release", "-DFIXFEM_TESTS=OFF", "-DFIXFEM_PYTHON=ON",
                        "-DFIXFEM_PYTHON_DIRECTORY=.", f"-DPython3_EXECUTABLE={sys.executable}"], check=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        raise SystemExit("fixfem needs CMake, deal.II and some other libraries. On Debian, install them with\n"
                         f"    sudo apt install {_packages()}") from None
    subprocess.run(["cmake", "--build", str(build), "--target", "fixfem_python", "--parallel",
                    os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", str(jobs))], check=True)
    subprocess.run(["cmake", "--install", str(build), "--component", "python", "--strip", "--prefix", str(prefix)],
                   check=True)


def _record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: Optional[str] = None) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        prefix = Path(scratch, "prefix")
        _compile(Path(scratch, "build"), prefix)
        files = {path.relative_to(prefix).as_posix(): path.read_bytes()
                 for path in sorted(prefix.rglob("*")) if path.is_file()}
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    info = f"{NAME}.dist-info"
    files[f"{info}/METADATA"] = METADATA.encode()
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: fixfem\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/RECORD"] = ("".join(_record(*item) for item in files.items()) + f"{info}/RECORD,,\n").encode()
    wheel = f"{NAME}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return wheel


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    with tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive, \
            tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "PKG-INFO").write_text(METADATA)
        for path in [Path(scratch, "PKG-INFO"), *(ROOT / name for name in SOURCES)]:
            archive.add(path, f"{NAME}/{path.name}")
    return f"{NAME}.tar.gz"
