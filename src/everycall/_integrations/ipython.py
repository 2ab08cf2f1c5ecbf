"""`%everycall` and `%%everycall`, for IPython and Jupyter."""

import argparse
import ast
import html
import io
import os
import re
import threading
from functools import partial
from types import CodeType
from typing import TYPE_CHECKING, Any, NoReturn

from everycall._io.errors import ProfileError, error_line
from everycall._io.files import write_profile
from everycall._io.writing import check_writable
from everycall._native import model
from everycall._recording.profiler import Profile
from everycall._reports.summary import print_summary

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

_WORD = re.compile(r"""\s*((?:"[^"]*"|'[^']*'|\S)+)\s*""")
_OPTIONS_WITH_VALUE = ("-o", "--output", "--clock")


def load_ipython_extension(ipython: Any) -> None:
    """Adds the magics. IPython calls this for `%load_ext everycall`."""
    from IPython.core.error import UsageError
    from IPython.core.magic import needs_local_scope, no_var_expand

    def everycall(line: str, cell: str | None = None, local_ns: Any = None) -> Any:
        """Profiles a statement or a cell, shows the profile, and returns the last value.

        Usage: ``%everycall [OPTIONS] STATEMENT``, or ``%%everycall [OPTIONS]`` above a cell.

        -o FILE, --output FILE  also save the profile
        --clock CLOCK           wall (the default) or cpu
        --no-builtins           leave out calls of functions written in C
        --no-source             embed no source code in the notebook
        --raw                   show times as measured, with the profiler's cost left in
        --timeline              also keep a timeline in the saved file
        """
        try:
            options, source = _parse(line, cell)
            if options.output:
                check_writable(options.output)
        except (ProfileError, OSError) as error:
            raise UsageError(error_line(error)) from None
        return _run(ipython, source, local_ns, options)

    ipython.register_magic_function(no_var_expand(needs_local_scope(everycall)), "line_cell")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ProfileError(f"{message}. `%everycall?` lists the options.")


def _parse(line: str, cell: str | None) -> tuple[argparse.Namespace, str]:
    """Takes the options off the front of `line`, and leaves the statement as it was typed."""
    words: list[str] = []
    while (word := _WORD.match(line)) and (
        word[1].startswith(("--", "-o")) or (words and words[-1] in _OPTIONS_WITH_VALUE)
    ):
        line = line[word.end() :]
        if word[1] == "--":
            break
        words.append(re.sub(r"""(["'])(.*?)\1""", r"\2", word[1]))
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("-o", "--output", type=os.path.abspath)
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall")
    for flag in ("--no-builtins", "--no-source", "--raw", "--timeline"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args(words)
    source = f"{line}\n{cell or ''}".strip("\n")
    if not source.strip():
        parser.error("there is no statement to profile")
    return options, source


def _compile(shell: Any, source: str) -> list[CodeType]:
    """Compiles a final expression apart from the statements before it, to get its value."""
    source = shell.transform_cell(source)
    file = shell.compile.cache(source, shell.execution_count)
    tree = shell.transform_ast(shell.compile.ast_parse(source, file))
    parts: list[tuple[ast.AST, str]] = [(tree, "exec")]
    if tree.body and isinstance(tree.body[-1], ast.Expr):
        parts.append((ast.Expression(tree.body.pop().value), "eval"))
        if not tree.body:
            del parts[0]
    return [shell.compile(part, file, mode) for part, mode in parts]


def _run(shell: Any, source: str, local_names: Any, options: argparse.Namespace) -> Any:
    from IPython.display import display

    # Through `partial`, `eval` stays out of the profile.
    steps = [
        partial(eval, code, shell.user_global_ns, local_names) for code in _compile(shell, source)
    ]
    profile = Profile(
        builtins=not options.no_builtins,
        scope="process",
        clock=options.clock,
        bias=0 if options.raw else None,
        timeline=options.timeline,
    )
    try:
        profile.enable()
        for step in steps:
            value = step()
    finally:
        profile.disable()
        data = profile._capture()
        _drop_threads_of_shell(data)
        display(_Display(data, source=not options.no_source))
        if options.output:
            write_profile(data, options.output)
    return value


def _drop_threads_of_shell(data: "ProfileData") -> None:
    """They save the history and carry messages. ipykernel marks its own for debuggers."""
    theirs = {
        thread.native_id
        for thread in threading.enumerate()
        if thread is not threading.current_thread()
        and (
            getattr(thread, "pydev_do_not_trace", False)
            or type(thread).__module__.startswith(("IPython.", "ipykernel."))
        )
    }
    model.keep_tracks(data, [track["thread_id"] not in theirs for track in model.tracks(data)])


class _Display:
    """A notebook shows the viewer, and a terminal the summary."""

    def __init__(self, data: "ProfileData", *, source: bool) -> None:
        self._data = data
        self._source = source

    def __repr__(self) -> str:
        summary = io.StringIO()
        print_summary(self._data, summary)
        return summary.getvalue().rstrip("\n")

    def _repr_html_(self) -> str:
        from everycall._viewer import render_page

        # The frame keeps the page's script and styles apart from the notebook's.
        data = model.unified(self._data)
        page = html.escape(render_page(data, title="%everycall", source=self._source))
        return (
            f'<iframe srcdoc="{page}" sandbox="allow-scripts" title="Profile" '
            'style="width: 100%; height: 640px; border: 0"></iframe>'
        )
