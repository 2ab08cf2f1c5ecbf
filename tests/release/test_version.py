"""The command line knows which release it is."""

from importlib.metadata import version

from support.commands import python


def test_the_version_is_that_of_the_installed_package():
    result = python("-m", "everycall", "--version")
    assert (result.returncode, result.stdout) == (0, f"everycall {version('everycall')}\n")
