import pytest

import everycall
from support.commands import python, write

TESTS = """
    import pytest, sys
    def work(): pass
    @pytest.mark.parametrize("count", [1, 2, 3, 4], ids=["a/b", "A/B", "..", "c"])
    def test_work(count):
        for _ in range(count): work()
"""


def run_pytest(*options, source=TESTS):
    return python("-m", "pytest", write("test_app.py", source), *options)


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_the_session_and_each_test(here, workers):
    result = run_pytest("--everycall", "--everycall-per-test", "each", "-n", workers)
    assert (result.returncode, "hottest call path" in result.stdout) == (0, True)
    assert everycall.load("pytest.prof")["test_app.work"].calls == 10
    each = [everycall.load(path)["test_app.work"].calls for path in here.glob("each/*.prof")]
    assert sorted(each) == [1, 2, 3, 4]


def test_it_loads_no_recorder_when_it_is_off(here):
    source = "import sys\ndef test(): assert 'everycall._native.recorder' not in sys.modules"
    assert run_pytest(source=source).returncode == 0
    assert run_pytest("--everycall", source=source).returncode == 1
    assert (here / "pytest.prof").exists()


def test_a_bad_output_is_refused_before_the_tests_run(here):
    result = run_pytest("--everycall-output", "missing/a.prof")
    assert (result.returncode, "No such file" in result.stderr) == (
        pytest.ExitCode.USAGE_ERROR,
        True,
    )
