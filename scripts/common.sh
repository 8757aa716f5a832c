# shellcheck shell=bash
# The one list of packages, and the build, for all scripts. It is sourced, not run.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

build_packages=(g++ cmake ninja-build ccache libboost-dev libboost-program-options-dev
  libboost-serialization-dev nlohmann-json3-dev libsuitesparse-dev libarpack2-dev libdeflate-dev
  libopenblas0-serial libgtest-dev gnuplot-nox)
[ -n "${DEAL_II_DIR:-}" ] || build_packages+=(libdeal.ii-dev openmpi-bin)
python_packages=(python3 python3-dev pybind11-dev python3-numpy)
test_packages=(texlive-latex-base python3-pytest python3-scipy python3-matplotlib python3-sympy
  python3-pandas python3-meshio python3-mpi4py)
lint_packages=(clang-format clang-tidy git flake8 mypy)
benchmark_packages=(python3 python3-scipy freefem++ libfreefem++ libdeal.ii-doc auto-07p gfortran gmsh)
fuzz_packages=(clang libclang-rt-dev)
packaging_packages=(dpkg-dev file git python3-venv)

# The module is built for the Python that those packages serve, unless PYTHON names another.
if [ -e /etc/debian_version ]; then python=${PYTHON:-/usr/bin/python3}; else python=${PYTHON:-python3}; fi

# install_packages NAME...: installs those that are missing.
install_packages() {
  if ! command -v dpkg-query > /dev/null || ! command -v apt-get > /dev/null; then
    [ -e "$root/build/CMakeCache.txt" ] ||
      echo "This is not Debian or Ubuntu. Install the equivalents of: $*" \
        "(deal.II 9.4 with MPI, p4est and Trilinos; set DEAL_II_DIR if CMake cannot find it)." >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2> /dev/null | head -n 1)" = installed ] ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo > /dev/null; then
      echo "Ask an administrator to run: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 || exit 1
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 < /dev/null || exit 1
}

# build DIRECTORY TYPE TARGET [SETTING...]: says nothing if the target is up to date. A setting is
# NAME=VALUE for CMake.
build() {
  local directory=$root/$1 options=("-DCMAKE_BUILD_TYPE=$2" "-DFIXFEM_WERROR=${FIXFEM_WERROR:-OFF}")
  local setting changed=${FIXFEM_WERROR:-}
  for setting in "${@:4}"; do
    options+=("-D$setting")
    [ "$(sed -n "s/^${setting%%=*}:[A-Z]*=//p" "$directory/CMakeCache.txt" 2> /dev/null)" = "${setting#*=}" ] ||
      changed=yes
  done
  install_packages "${build_packages[@]}"
  mkdir -p "$directory"
  (
    # Several runs may start at once.
    if command -v flock > /dev/null; then flock 9; fi
    if [ ! -e "$directory/build.ninja" ] && [ ! -e "$directory/Makefile" ]; then
      if command -v ninja > /dev/null; then options+=(-G Ninja); fi
      echo "Building in $directory; the first time takes some minutes." >&2
      cmake -S "$root" -B "$directory" "${options[@]}" >&2 || exit 1
    elif [ -n "$changed" ]; then
      cmake -S "$root" -B "$directory" "${options[@]}" >&2 || exit 1
    fi
    cmake --build "$directory" --target "$3" --parallel "$(getconf _NPROCESSORS_ONLN)" |
      sed -u -e '/^ninja: no work to do/d' -e '/Re-checking globbed directories/d' >&2
  ) 9> "$directory/.lock" || exit 1
}

# build_with_python DIRECTORY TYPE TARGET: the same, with the Python module among the targets.
build_with_python() {
  install_packages "${python_packages[@]}"
  build "$@" FIXFEM_PYTHON=ON "Python3_EXECUTABLE=$(command -v "$python")"
}
