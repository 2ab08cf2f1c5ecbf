"""Validates the release workflow, and asks cibuildwheel what it would build on each of its systems.

python tests/release/check_workflow.py ACTIONLINT
"""

import itertools
import re
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
WORKFLOW = PROJECT / ".github" / "workflows" / "release.yml"
# For each runner: cibuildwheel's platform and processor there, and the wheels that it must build.
SYSTEMS = {
    "ubuntu-24.04": ("linux", "x86_64", ["manylinux_x86_64", "musllinux_x86_64"]),
    "ubuntu-24.04-arm": ("linux", "aarch64", ["manylinux_aarch64", "musllinux_aarch64"]),
    "macos-15": ("macos", "arm64", ["macosx_arm64"]),
    "macos-15-intel": ("macos", "x86_64", ["macosx_x86_64"]),
    "windows-2025": ("windows", "AMD64", ["win_amd64"]),
}
FREE_THREADED = ["cp314t"]


def supported_pythons():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    minors = re.findall(r"Python :: 3\.(\d+)", "\n".join(project["classifiers"]))
    return [f"cp3{minor}" for minor in minors] + FREE_THREADED


def identifiers(platform, processor):
    options = ["--print-build-identifiers", "--platform", platform, "--archs", processor]
    command = [sys.executable, "-m", "cibuildwheel", *options]
    return set(subprocess.check_output(command, cwd=PROJECT, text=True).split())


subprocess.run([sys.argv[1], WORKFLOW], check=True)
print("actionlint accepts the workflow")
assert f"system: [{', '.join(SYSTEMS)}]" in WORKFLOW.read_text(), "the workflow has other systems"
for system, (platform, processor, kinds) in SYSTEMS.items():
    expected = set(map("-".join, itertools.product(supported_pythons(), kinds)))
    found = identifiers(platform, processor)
    assert found == expected, f"{system}: lacks {expected - found}, and adds {found - expected}"
    print(f"{system}: {len(found)} wheels")
