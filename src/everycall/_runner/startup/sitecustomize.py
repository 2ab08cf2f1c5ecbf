"""Joins a run of everycall. Python imports this at start-up, because of PYTHONPATH.

Any version of Python may get here, with or without everycall, and must go on as if it had not.
So this file keeps to what Python 2 can read.
"""
# ruff: noqa: ANN001, ANN202, UP031

import os
import sys


def _borrow(abi, home):
    # type: (str, str) -> None
    """As in ../lending.py."""
    if home and __import__("_imp").extension_suffixes()[0] == abi:
        finder = __import__("_frozen_importlib_external").PathFinder
        spec = finder.find_spec("everycall", [os.fsdecode(bytes.fromhex(home))])
        if spec and "everycall" not in sys.modules:
            __import__("_frozen_importlib")._load(spec)


def _note_unrecorded(folder, reason):
    # type: (str, str) -> None
    """src/process/parts.h describes the file."""
    if ".resource_tracker import main" in " ".join(getattr(sys, "orig_argv", ())):
        return
    name = "/open/%x.unrecorded" % os.getpid()
    try:
        path = bytes(bytearray.fromhex(folder)) + name.encode()
        file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
        os.write(file, reason.encode("ascii", "replace"))
        os.close(file)
    except (OSError, ValueError):
        pass


def _join(abi, home, folder, settings):
    # type: (str, str, str, str) -> None
    version = "Python %d.%d" % sys.version_info[:2]
    if sys.hexversion < 0x030B0000:
        _note_unrecorded(folder, version + " is too old for everycall")
        return
    try:
        _borrow(abi, home)
        from everycall._runner.child import join

        join(settings)
    except ModuleNotFoundError:
        _note_unrecorded(folder, "%s at %s has no everycall installed" % (version, sys.executable))
    except Exception as error:
        _note_unrecorded(folder, str(error).rstrip("."))


_FOLDER = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _FOLDER]
_this_module = sys.modules.pop("sitecustomize")
_fields = os.environ.get("EVERYCALL_RUN", "").split(",")
try:
    __import__("sitecustomize")  # the one that this file hides
except ImportError as error:
    if "sitecustomize" not in str(error):
        raise
finally:
    sys.modules.setdefault("sitecustomize", _this_module)
    if len(_fields) == 4:
        _join(*_fields)
