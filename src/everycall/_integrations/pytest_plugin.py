"""The options of the pytest plugin. Every run of pytest loads this, so it does nothing else."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    import pytest


def pytest_addoption(parser: "pytest.Parser") -> None:
    group = parser.getgroup("everycall", "profiling with everycall")
    group.addoption(
        "--everycall",
        action="store_true",
        help="profile the session into pytest.prof, and print a summary",
    )
    group.addoption(
        "--everycall-output", metavar="FILE", help="like --everycall, into another file"
    )
    group.addoption(
        "--everycall-per-test", metavar="FOLDER", help="save a profile of each test in this folder"
    )


def pytest_configure(config: "pytest.Config") -> None:
    options = config.option
    output = options.everycall_output or ("pytest.prof" if options.everycall else None)
    if output or options.everycall_per_test:
        from everycall._integrations.pytest_profiling import register

        register(config, output, options.everycall_per_test)
