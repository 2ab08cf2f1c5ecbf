"""`everycall browse` and `python -m everycall.pstats`: the classic prompt."""

import argparse
import cmd
import contextlib
import inspect
from collections.abc import Callable

from everycall._cli.patterns import compile_pattern
from everycall._io.errors import ProfileError, error_line
from everycall._io.inputs import find_files
from everycall.pstats import Stats

_RESTRICTIONS = """
Each restriction cuts down what the one before it left:
  20       the first 20 functions
  0.1      the first tenth of them
  parse    those whose file:line(name) matches this regular expression"""


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="everycall browse",
        description="Explore profiles at the classic pstats prompt. Type `help` there.",
    )
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="a profile, or a folder of them; several add up"
    )
    files = parser.parse_args(arguments).files
    with contextlib.suppress(ImportError):
        import readline  # noqa: F401 - gives input() history and completion
    browser = Browser()
    if files:
        browser.read(files)
    with contextlib.suppress(KeyboardInterrupt):
        browser.cmdloop("Type `help` for the commands, or `quit` to leave.")
    return 0


class Browser(cmd.Cmd):
    """The docstring of each `do_` method is its help."""

    prompt = "% "

    def __init__(self) -> None:
        super().__init__()
        self._stats: Stats | None = None
        self._paths: list[str] = []

    @property
    def _loaded(self) -> Stats:
        if self._stats is None:
            raise ProfileError("no profile is open. Open one with `read FILE`.")
        return self._stats

    def read(self, paths: list[str]) -> None:
        first, *others = find_files(paths)
        self._stats = Stats(first, *reversed(others), stream=self.stdout)
        self._paths = paths
        self.prompt = "".join(filter(str.isprintable, paths[0])) + "% "

    def onecmd(self, line: str) -> bool:
        try:
            return super().onecmd(line)
        except BrokenPipeError:
            raise
        except (ProfileError, OSError) as error:
            self._say(error_line(error))
            return False

    def default(self, line: str) -> None:
        raise ProfileError(f"`{line}` is not a command. `help` lists them.")

    def _say(self, text: str) -> None:
        print(text, file=self.stdout)

    def _report(self, method: Callable[..., Stats], line: str) -> None:
        method(*map(_restriction, line.split()))

    def do_read(self, line: str) -> None:
        """read [FILE]: open a profile in place of this one. Without FILE, open this one again."""
        if not line and not self._paths:
            raise ProfileError("there is no profile to open again. Open one with `read FILE`.")
        self.read([line] if line else self._paths)

    def do_add(self, line: str) -> None:
        """add FILE: add another profile to this one."""
        if not line:
            raise ProfileError("`add` needs the name of a file.")
        self._loaded.add(Stats().add(*reversed(find_files([line]))))

    def do_stats(self, line: str) -> None:
        """stats [RESTRICTION...]: print the calls and times of each function."""
        self._report(self._loaded.print_stats, line)

    def do_callers(self, line: str) -> None:
        """callers [RESTRICTION...]: print who called each function."""
        self._report(self._loaded.print_callers, line)

    def do_callees(self, line: str) -> None:
        """callees [RESTRICTION...]: print whom each function called."""
        self._report(self._loaded.print_callees, line)

    def do_sort(self, line: str) -> None:
        """sort [KEY...]: order by the first key, and ties by the next. Without KEY, list them."""
        known = self._loaded.get_sort_arg_defs()
        keys = line.split()
        unknown = [key for key in keys if key not in known]
        if keys and not unknown:
            self._loaded.sort_stats(*keys)
            return
        if unknown:
            self._say(f"{unknown[0]!r} is not a sort key, or is the start of several.")
        self._say("The keys, which can be cut short:")
        for key in self.complete_sort(""):
            self._say(f"  {key:12}{known[key][1]}")

    def complete_sort(self, text: str, *context: object) -> list[str]:
        known = (self._stats or Stats()).get_sort_arg_defs()
        whole = [key for key in known if not any(other[:-1] == key for other in known)]
        return sorted(key for key in whole if key.startswith(text))

    def do_reverse(self, line: str) -> None:
        """reverse: turn the sorted order around."""
        self._loaded.reverse_order()

    def do_strip(self, line: str) -> None:
        """strip: take the directories out of file names. This forgets the order."""
        self._loaded.strip_dirs()

    def do_help(self, arg: str) -> None:
        """help [COMMAND]: list the commands, or describe one."""
        names = [arg] if arg else [name[3:] for name in vars(Browser) if name.startswith("do_")]
        for name in names:
            if not hasattr(self, f"do_{name}"):
                self.default(name)
            text = inspect.getdoc(getattr(self, f"do_{name}")) or name
            self._say(text + (_RESTRICTIONS if arg and "RESTRICTION" in text else ""))

    def do_quit(self, line: str) -> bool:
        """quit: leave."""
        return True

    def do_EOF(self, line: str) -> bool:
        """EOF: the end of the input (Ctrl-D) leaves too."""
        self._say("")
        return True


def _restriction(word: str) -> int | float | str:
    with contextlib.suppress(ValueError):
        return int(word)
    try:
        fraction = float(word)
    except ValueError:
        return compile_pattern(word).pattern
    if word.isalpha():  # "inf" and "nan" are parts of names
        return word
    if not 0 <= fraction <= 1:
        raise ProfileError(f"{word} is neither a whole number nor a fraction from 0 to 1.")
    return fraction
