"""Regular expressions on the command line. A bad one is an error of one line."""

import argparse
import re
from typing import Any

from everycall._io.errors import ProfileError

_LONGEST_QUOTE = 60


def compile_pattern(word: str) -> re.Pattern[str]:
    try:
        return re.compile(word)
    except RecursionError:
        reason = "it is nested too deeply"
    except MemoryError:
        reason = "it is too large"
    except (re.error, OverflowError, ValueError) as error:
        reason = str(error)
    quote = word if len(word) <= _LONGEST_QUOTE else word[:_LONGEST_QUOTE] + "..."
    raise ProfileError(f"'{quote}' is no regular expression: {reason}.")


# These are actions because argparse puts its usage before the error of a `type`.
class StorePattern(argparse.Action):
    def __call__(self, parser: object, options: object, word: Any, flag: object = None) -> None:
        setattr(options, self.dest, compile_pattern(word))


class AppendPattern(argparse.Action):
    def __call__(self, parser: object, options: object, word: Any, flag: object = None) -> None:
        setattr(options, self.dest, [*getattr(options, self.dest), compile_pattern(word)])
