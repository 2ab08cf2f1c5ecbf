#!/usr/bin/env bash
# Builds everycall for Linux on aarch64, and runs the recorder's tests under qemu-user.
#
#   tools/test_aarch64.sh BUILD_FOLDER [PYTEST_ARGUMENTS]
#
# It needs meson, ninja and a python with pip on PATH. It exits with 77 if a tool is missing.
set -euo pipefail
folder=$(realpath -m "${1:?give a build folder}")
shift
cd "$(dirname "$0")/.."
version=${AARCH64_PYTHON:-3.14}
prefix=$folder/python-$version
venv=$folder/venv-$version
python=$venv/bin/python

for tool in micromamba qemu-aarch64 aarch64-linux-gnu-{gcc,ar,strip}; do
  if ! command -v "$tool" >/dev/null; then
    echo "Skipped: the Python tests on aarch64 need $tool"
    exit 77
  fi
done

script() {
  printf '#!/bin/sh\n%s\n' "$2" >"$1"
  chmod +x "$1"
}

set_up() {
  [[ -x $prefix/bin/python ]] ||
    micromamba create -q -y -p "$prefix" --platform linux-aarch64 -c conda-forge "python=$version"
  python -m pip install --quiet --disable-pip-version-check --root-user-action=ignore --no-compile \
    --upgrade --target "$venv/lib/python$version/site-packages" --only-binary :all: \
    --python-version "$version" --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
    pytest greenlet
  mkdir -p "$venv/bin"
  echo "home = $prefix/bin" >"$venv/pyvenv.cfg"
  # The kernel cannot start an Arm program. Python takes this script for sys.executable, so that its
  # children are emulated too.
  script "$python" "exec qemu-aarch64 -L /usr/aarch64-linux-gnu -0 '$python' '$prefix/bin/python' \"\$@\""
  # For the extensions that tests build.
  script "$venv/bin/cc" 'exec aarch64-linux-gnu-gcc "$@"'
  cat >"$venv/cross.ini" <<END
[binaries]
c = 'aarch64-linux-gnu-gcc'
ar = 'aarch64-linux-gnu-ar'
strip = 'aarch64-linux-gnu-strip'
python = '$python'
[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
END
  meson setup "$venv/meson" --cross-file "$venv/cross.ini" -Doptimization=2 \
    -Db_ndebug=true -Dpython.install_env=venv -Dpython.bytecompile=-1
}

[[ -e $venv/meson/build.ninja ]] || set_up
ninja --quiet -C "$venv/meson"
meson install -C "$venv/meson" --no-rebuild --quiet

(($#)) || set -- tests/recorder
left_out=(
  # qemu has no process_vm_writev, with which lines are sampled.
  test_lines.py
  test_collector.py::test_samples_of_a_collection_do_not_blame_the_line
  # The script that stands for Python cannot preload an Arm library.
  test_clock.py::test_a_suspend_is_left_out_of_the_times_and_reported
  # Eight million calls.
  test_limits.py::test_profilers_still_start_when_the_interpreter_runs_out_of_changes_of_events
)
# Compiling each module again in each child would take most of the time.
unset PYTHONDONTWRITEBYTECODE
PATH=$venv/bin:$PATH exec "$python" -m pytest -m "not slow" \
  "${left_out[@]/#/--deselect=tests/recorder/}" "$@"
