#!/usr/bin/env bash
# Builds everycall for Windows with mingw-w64, and runs tests under Wine.
#
#     tools/test_windows.sh BUILD_FOLDER [PYTEST_ARGUMENTS]
#
# Needs micromamba, and Debian's wine, wine64, gcc-mingw-w64-x86-64-win32 and clang. Without them
# the exit status is 77. WINDOWS_PYTHON chooses the version, for a new folder.
set -euo pipefail

project=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:?name a build folder}"
build=$(cd "$1" && pwd)
shift
(($#)) || set -- -m "not slow" tests/platforms tests/runner/test_command_line.py \
  tests/recorder/test_{api,asyncio,collector,correction,debugger,differential}.py \
  tests/files/test_{bad_files,foreign_files,formats}.py tests/reports/test_graph.py
version=${WINDOWS_PYTHON:-3.13}
target=x86_64-w64-mingw32

for program in micromamba wine wineserver $target-gcc clang; do
  if ! command -v $program >/dev/null; then
    echo "The tests for Windows need $program, which is not installed." >&2
    exit 77
  fi
done

export WINEPREFIX=$build/wine WINEARCH=win64 WINEDEBUG=-all LC_ALL=C.UTF-8
# No offers to download Mono and Gecko, no menu entries, and no debugger's dialog after a crash.
export WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe,winedbg.exe=d"
unset DISPLAY WAYLAND_DISPLAY PYTHONPATH PYTHONHOME TMPDIR
trap 'wineserver --kill && wineserver --wait || true' EXIT

# Runs a step of the set-up, unless it has succeeded before.
once() {
  [[ -e $build/has-$1 ]] || { "set_up_$1"; touch "$build/has-$1"; }
}

set_up_python() {
  micromamba create --quiet --yes --root-prefix "$build/mamba" --prefix "$build/python" \
    --platform win-64 --channel conda-forge "python=$version" pytest
  # For older versions of Python, pure packages land where they would on Linux.
  for folder in "$build"/python/lib/python*/site-packages; do
    [[ ! -d $folder ]] || cp -r "$folder" "$build/python/Lib"
  done
  rm -rf "$build/python/lib"
  # Wine 8 aborts in this function, and shutil can do without it.
  echo 'import _winapi; vars(_winapi).pop("CopyFile2", None)' >"$packages/wine.pth"
}

set_up_meson() {
  "${PYTHON:-python3}" -m venv "$build/tools"
  "$build/tools/bin/pip" install --quiet --disable-pip-version-check meson ninja
}

set_up_wine() {
  winecfg -v win10 </dev/null >>"$build/wine.log" 2>&1
}

set_up_build() {
  # Python uses the Universal C Runtime, and this compiler's default is an older one.
  $target-gcc -dumpspecs | sed 's/-lmsvcrt/-lucrt/g' >"$build/ucrt.specs"
  # Meson asks the interpreter about itself, and needs the paths as Linux has them.
  cat >"$build/python-for-meson" <<END
#!/bin/sh
: | wine "$build/python/python.exe" "\$@" 2>&1 | sed -e 's|\\\\\\\\|/|g' -e 's|Z:/|/|g; s|/Include|/include|g'
END
  chmod +x "$build/python-for-meson"
  # It also looks for Python's library by the name that it has on Linux.
  cp "$build/python/libs/python${version/./}.lib" "$build/python/libs/libpython$version.dll.a"
  cat >"$build/cross.ini" <<END
[binaries]
c = [$(command -v ccache >/dev/null && echo "'ccache',") '$target-gcc']
ar = '$target-ar'
strip = '$target-strip'
python = '$build/python-for-meson'

[built-in options]
c_args = ['-D_UCRT', '-D__MSVCRT_VERSION__=0xE00', '-DMS_WIN64=']
c_link_args = ['-specs=$build/ucrt.specs', '-static-libgcc', '-L$build/python/libs']

[host_machine]
system = 'windows'
cpu_family = 'x86_64'
cpu = 'x86_64'
endian = 'little'
END
  rm -rf "$build/meson"
  meson setup "$build/meson" "$project" --cross-file "$build/cross.ini" -Dwerror=true \
    -Dpython.bytecompile=-1 -Dpython.{platlibdir,purelibdir}="$packages"
}

packages=$build/python/Lib/site-packages
export PATH=$build/tools/bin:$PATH
once python
once meson
# Wine's services would keep open any pipe in which they started.
mkdir -p "$WINEPREFIX"
wineserver --persistent </dev/null >"$build/wine.log" 2>&1
wineboot </dev/null >>"$build/wine.log" 2>&1
once wine
once build
ninja --quiet -k 0 -C "$build/meson"
rm -rf "$packages/everycall"
meson install -C "$build/meson" --quiet --no-rebuild

# Under Wine, Python can use only pipes as its standard streams.
cd "$project"
: | WINEPATH="Z:$build/python/Library/bin" wine "$build/python/python.exe" -m pytest \
  -p no:cacheprovider -p platforms.skips "$@" 2>&1 | cat
"$build/tools/bin/python" tools/check_msvc.py "$build/meson"
