#!/usr/bin/env bash
# Compiles and links every extension module for macOS on arm64, with Zig's compiler. Nothing is run.
#
#     tools/build_macos.sh BUILD_FOLDER
#
# Needs micromamba, for a Python of that system. Without it the exit status is 77.
set -euo pipefail

project=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:?name a build folder}"
build=$(cd "$1" && pwd)
if ! command -v micromamba >/dev/null; then
  echo "The build for macOS needs micromamba, which is not installed." >&2
  exit 77
fi

cd "$build" # Zig leaves files in the working folder
version=3.13
export PATH=$build/tools/bin:$PATH ZIG_GLOBAL_CACHE_DIR=$build/zig ZIG_LOCAL_CACHE_DIR=$build/zig
if [[ ! -e $build/ready ]]; then
  "${PYTHON:-python3}" -m venv "$build/tools"
  pip install --quiet --disable-pip-version-check meson ninja ziglang
  CONDA_OVERRIDE_OSX=11.0 micromamba create --quiet --yes --no-deps --root-prefix "$build/mamba" \
    --prefix "$build/python" --platform osx-arm64 --channel conda-forge "python=$version"
  zig=$(python -c 'import ziglang; print(ziglang.__path__[0])')/zig
  # Meson asks an interpreter about itself. This one answers, but with the headers for macOS.
  cat >"$build/python-for-meson" <<END
#!/bin/sh
"$build/tools/bin/python" "\$@" |
  sed -E 's#("(INCLUDEPY|include|platinclude)": ")[^"]*#\\1$build/python/include/python$version#g'
END
  chmod +x "$build/python-for-meson"
  cat >"$build/cross.ini" <<END
[binaries]
c = ['$zig', 'cc', '-target', 'aarch64-macos.11.0']
ar = ['$zig', 'ar']
ranlib = ['$zig', 'ranlib']
python = '$build/python-for-meson'

[host_machine]
system = 'darwin'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
END
  rm -rf "$build/meson"
  meson setup "$build/meson" "$project" --cross-file "$build/cross.ini" -Dwerror=true
  touch "$build/ready"
fi
ninja --quiet -k 0 -C "$build/meson"
for module in "$build"/meson/*.so; do
  [[ $(od -An -tx1 -N8 "$module") == " cf fa ed fe 0c 00 00 01" ]] # Mach-O, for arm64
  echo "linked $(basename "${module%%.cpython*}")"
done
