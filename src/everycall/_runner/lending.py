"""Lends this copy of everycall to an interpreter of another environment.

Only the package is loaded, by its location, so the program's sys.path and imports stay as they are.
That takes an interpreter for which our extension modules were built.
"""

import _imp
import os
import sys

from everycall._native import process

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

ABI = _imp.extension_suffixes()[0]
_PACKAGE = os.path.dirname(os.path.dirname(__file__))
# The folder that holds the package. An editable install is in two places, and cannot be lent.
HOME = os.path.dirname(_PACKAGE) if process.__file__.startswith(_PACKAGE + os.sep) else ""

# Any version of Python can run these. startup/sitecustomize.py does the same as the first.
BORROW = f"""\
import sys
if {HOME!a} and sys.version_info >= (3, 11) and "everycall" not in sys.modules:
    import _imp, _frozen_importlib as core, _frozen_importlib_external as external
    if _imp.extension_suffixes()[0] == {ABI!a}:
        core._load(external.PathFinder.find_spec("everycall", [{HOME!a}]))
"""
_BORROW_OR_EXPLAIN = f"""\
{BORROW}
if sys.path[:1] == [""]:
    sys.path[0] = sys.executable  # in place of the working folder, which is the program's
try:
    import everycall._native.model, everycall._cli.main
except (ImportError, SyntaxError):
    advice = "which has no everycall. Install it with `%s -m pip install everycall`." % sys.executable
    if sys.version_info < (3, 11) or sys.implementation.name != "cpython":
        advice = "but everycall needs CPython 3.11 or later."
    version = sys.version.split()[0]
    sys.stderr.write("everycall: the command runs on Python %s (%s), %s\\n" % (version, sys.executable, advice))
    sys.exit(2)
"""  # noqa: E501


def continue_in(interpreter: list[str], statement: str, arguments: list[str]) -> "NoReturn":
    """Becomes `interpreter`, which runs `statement` if it can import everycall, or says why not."""
    command = [*interpreter, "-c", _BORROW_OR_EXPLAIN + statement, *arguments]
    if sys.platform == "win32":  # where exec would return to the shell at once
        sys.exit(_call_on_windows(command))
    try:
        os.execv(command[0], command)
    except OSError as error:
        error.filename = command[0]
        raise


def _call_on_windows(command: list[str]) -> int:
    import signal
    import subprocess

    for name in ("SIGINT", "SIGBREAK"):  # the console sends these to the child too
        signal.signal(getattr(signal, name), lambda *unused: None)
    status = subprocess.call(command)
    return status - (1 << 32) if status >> 31 else status  # sys.exit takes a signed number
