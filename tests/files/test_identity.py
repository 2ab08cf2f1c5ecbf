"""A function is the same however its program was started, and wherever the profile is read."""

import marshal
import os
import shutil
import sys

import pytest

import everycall
from everycall._io.files import read_profile
from everycall._native import model
from support.commands import json_rows, python, verb, write
from support.recording import run_python
from support.samples import table_file

JOB = """
    import json
    def job(number):
        return json.dumps(number)
    if __name__ == "__main__":
        job(0)
"""
WORKERS = (
    JOB
    + """\
        import multiprocessing
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.map(job, range(20))
"""
)
needs_links = pytest.mark.skipif(sys.platform == "win32", reason="links are not followed there")


def run(*arguments, **options):
    result = python("-m", "everycall", *arguments, **options)
    assert result.returncode == 0, result.stderr


def jobs(*sources):
    functions = everycall.load(*sources).functions
    return sorted((each.name, each.file, each.calls) for each in functions if "job" in each.name)


def labels(path):
    with open(path, "rb") as file:
        return sorted(label[0] for label in marshal.load(file) if label[2] == "job")


def test_spawned_workers_share_the_functions_of_the_script(here):
    run("run", "-o", "out.prof", "./" + write("two.py", WORKERS))
    assert jobs("out.prof") == [("two.job", str(here / "two.py"), 21)]
    rows = [row for row in json_rows("report", "-n", "0", "out.prof") if "job" in row["function"]]
    assert [(row["function"], row["calls"]) for row in rows] == [("two.job", 21)]


@needs_links
def test_every_way_to_start_a_program_gives_one_function(here, monkeypatch):
    write("shop/__init__.py", "")
    write("shop/till.py", JOB)
    os.symlink("shop/till.py", "link.py")
    os.symlink("shop", "mall")
    ways = ["shop/till.py", "./shop/../shop/till.py", "link.py", "mall/till.py", "-m shop.till"]
    for number, way in enumerate(ways):
        run("-o", f"{number}.prof", *way.split())
    monkeypatch.chdir("shop")
    till = str(here / "shop" / "till.py")
    for number in range(len(ways)):
        assert jobs(f"../{number}.prof") == [("shop.till.job", till, 1)]
    assert labels("../1.prof") == [ways[1]]
    verb("merge", "-o", "all.prof", "..")
    assert jobs("all.prof") == [("shop.till.job", till, len(ways))]
    assert set(labels("all.prof")) == {labels(f"../{at}.prof")[0] for at in range(len(ways))}


def test_a_package_without_an_init_file(here):
    write("space/tools/saw.py", JOB)
    write("app.py", "import space.tools.saw\nspace.tools.saw.job(1)")
    run("run", "-o", "main.prof", "-m", "space.tools.saw")
    run("run", "-o", "imported.prof", "app.py")
    assert jobs("main.prof") == jobs("imported.prof")
    assert jobs("main.prof")[0][0] == "space.tools.saw.job"


def test_one_relative_path_for_two_files(here):
    for folder in "east", "west":
        write(f"{folder}/__init__.py", "")
        write(f"{folder}/task.py", JOB)
    run_python("""
        import os, runpy, everycall
        with everycall.Profile() as profiler:
            for folder in "east", "../west", ".":
                os.chdir(folder)
                runpy.run_path("task.py", run_name="__main__")
        profiler.dump_stats("../out.prof")
    """)
    assert jobs("out.prof") == [
        ("east.task.job", str(here / "east" / "task.py"), 1),
        ("west.task.job", str(here / "west" / "task.py"), 2),
    ]
    assert labels("out.prof") == ["task.py"]


def test_names_and_origins_do_not_need_the_files(here):
    """The library is in a place that no path tells of, and the project in one that misleads."""
    os.mkdir("base")
    shutil.copytree(os.path.dirname(sys.modules["json"].__file__), "base/json")
    write("lib/python3.9/app.py", JOB)
    run_python("""
        import os, runpy, sys, everycall
        sys.path.insert(0, os.path.abspath("base"))
        sys._stdlib_dir = sys.path[0]
        with everycall.Profile() as profiler:
            runpy.run_path("lib/python3.9/app.py", run_name="__main__")
        profiler.dump_stats("out.prof")
    """)
    shutil.rmtree("base")
    shutil.rmtree("lib")
    graph = everycall.load("out.prof")
    assert (graph["json.dumps"].origin, graph["app.job"].origin) == ("stdlib", "project")
    assert graph["JSONEncoder.encode"].module == "json.encoder"


def test_the_size_and_time_of_a_source_are_kept(here):
    def stamp(path):
        return {each[1]: each[2:] for each in model.sources(read_profile(path))}["app"]

    status = os.stat(write("app.py", JOB))
    run("-o", "old.prof", "app.py")
    write("app.py", JOB + "\n    # changed")
    run("-o", "new.prof", "app.py")
    verb("merge", "-o", "twice.prof", "old.prof", "old.prof")
    verb("merge", "-o", "mixed.prof", "old.prof", "new.prof")
    assert stamp("old.prof") == stamp("twice.prof")
    assert stamp("old.prof") == (status.st_size, pytest.approx(status.st_mtime_ns, abs=1e9))
    assert stamp("mixed.prof") == (-2, 0)


@pytest.mark.parametrize(
    ("normal", "others"),
    [
        ("/a/b.py", ["/a/./b.py", "/a//b.py", "/a/c/d/../../b.py"]),
        ("b.py", ["./b.py", "a/../b.py"]),
        ("../../b.py", ["./../a/../../b.py"]),
        ("C:\\a\\b.py", ["C:\\a\\.\\b.py", "C:\\c\\..\\a\\b.py"]),
        ("\\\\host\\a\\b.py", []),
        ("<made from a/../b>", []),
        ("https://example.org/b.py", []),
    ],
)
def test_paths_from_other_tools_are_made_normal(here, normal, others):
    table = {(path, 1, "job"): (1, 1, 1.0, 1.0, {}) for path in [normal, *others]}
    assert [job[1:] for job in jobs(table_file("a.prof", table))] == [(normal, len(table))]
    assert everycall.Stats("a.prof").stats == table
