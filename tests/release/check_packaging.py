"""Installs the last commit in each way that pip offers, and uses it outside the checkout."""

import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
CHECK = """
import importlib.metadata, importlib.resources, everycall
assert everycall.load("app.prof")["len"].calls == 1
assert (importlib.resources.files(everycall) / "py.typed").is_file()
assert all("extra ==" in each for each in importlib.metadata.requires("everycall"))
"""


def run(*command, folder):
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def use(source, folder):
    folder.mkdir()
    (folder / "app.py").write_text("len('')")
    run(sys.executable, "-m", "venv", "venv", folder=folder)
    run("venv/bin/pip", "install", "--disable-pip-version-check", source, folder=folder)
    run("venv/bin/everycall", "-o", "app.prof", "app.py", folder=folder)
    run("venv/bin/everycall", "view", "--no-open", "app.prof", folder=folder)
    run("venv/bin/python", "-c", CHECK, folder=folder)
    print(f"{folder.name}: works")


with tempfile.TemporaryDirectory() as name:
    scratch = Path(name)
    run("git", "clone", "--quiet", PROJECT, "clone", folder=scratch)
    run(sys.executable, "-m", "build", "--outdir", scratch, "clone", folder=scratch)
    sources = {
        "folder": scratch / "clone",
        "wheel": next(scratch.glob("*.whl")),
        "sdist": next(scratch.glob("*.tar.gz")),
        "git URL": "git+" + (scratch / "clone").as_uri(),
    }
    for kind, source in sources.items():
        use(source, scratch / f"from {kind}".replace(" ", "-"))
