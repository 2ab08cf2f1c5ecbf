"""A plugin for pytest, which skips the tests that cannot pass under Wine."""

from fnmatch import fnmatch

import pytest

# By reason: patterns for the names of tests.
SKIPPED = {
    "needs a package that is not installed there": [
        "test_yappi_*",
        "test_pyinstrument_*",
        "test_the_script_is_the_same_program",
    ],
    "Wine's CPU clock is coarse, and the profile warns of that": [
        "test_the_product_never_imports_the_standard_profilers",
        "test_corrected_times_are_never_negative_and_add_up*cpu*",
    ],
    "Wine's C library does not turn Ctrl-Break into SIGBREAK": [
        "test_the_programs_own_handler_for_ctrl_break_runs",
    ],
    "needs fork or signals": ["test_a_mistake_is_refused_*snapshot-signal KILL*"],
}


def pytest_collection_modifyitems(items):
    for item in items:
        for reason, patterns in SKIPPED.items():
            if any(fnmatch(item.name, pattern) for pattern in patterns):
                item.add_marker(pytest.mark.skip(reason=reason))
