"""Joins a run that has --subprocesses. Python imports this at start-up, because of PYTHONPATH.

Any version of Python may get here, with or without everycall, and must go on as if it had not.
"""

import os
import sys

_FOLDER = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _FOLDER]
_this_module = sys.modules.pop("sitecustomize")
try:
    __import__("sitecustomize")  # the one that this file hides
except ImportError as error:
    if "sitecustomize" not in str(error):
        raise
finally:
    sys.modules.setdefault("sitecustomize", _this_module)
    try:
        from everycall._runner.child import join

        _settings = os.environ["EVERYCALL_RUN"]
    except (ImportError, KeyError, SyntaxError):
        pass
    else:
        join(_settings)
