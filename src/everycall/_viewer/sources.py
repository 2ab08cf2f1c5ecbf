"""Finds the source of the profiled functions.

A profile may come from a stranger and name any path. So a file is read only if it is a regular
file with Python's suffix, is used only if it parses, and gives only the lines of the functions.
"""

import ast
import linecache
import os
import stat
import warnings
from collections import defaultdict
from collections.abc import Iterable
from importlib.util import decode_source
from typing import TypedDict

_SUFFIXES = (".py", ".pyw")
_LARGEST_FILE = 1 << 20
# Parsing is the slowest step in making a page.
_MOST_TEXT = 3 << 20
_MOST_LINES = 400
_LINES_AROUND_AN_EXPRESSION = 3

_Span = tuple[int, int]


class SourceFile(TypedDict, total=False):
    missing: str  # why there are no lines
    lines: dict[int, str]
    functions: dict[int, _Span | None]  # the first and last line; None if it is not there


class _UnusableError(Exception):
    """Tells the reader of the page why a file's source is not in it."""


def collect_sources(places: Iterable[tuple[int, str, int, str]]) -> list[SourceFile]:
    """Takes (function, file, line, name), the most wanted first."""
    by_file = defaultdict(list)
    for function, path, line, name in places:
        by_file[path].append((function, line, name))
    sources: list[SourceFile] = []
    room = _MOST_TEXT
    for path, functions in by_file.items():
        try:
            if room <= 0:
                raise _UnusableError("the page has no room for more source")
            content = _registered_source(path) or _read(path)
            room -= len(content)
            sources.append(_extract(content, functions))
        except _UnusableError as reason:
            sources.append(
                {"missing": str(reason), "functions": {each[0]: None for each in functions}}
            )
    return sources


def _registered_source(path: str) -> str | None:
    """A notebook's cells are in no file: they are given to linecache, with no time of change."""
    match linecache.cache.get(path):
        case (_, None, list(lines), _):
            return "".join(lines)
    return None


def _is_python(path: str) -> bool:
    return path.lower().endswith(_SUFFIXES)


def _read(path: str) -> bytes:
    if os.name == "nt" and path.replace("/", "\\").startswith(("\\\\", "\\??\\")):
        raise _UnusableError("it is on a network share")
    try:
        # No function below sees a path that is not Python's, before or after following links.
        if not _is_python(path) or not _is_python(os.path.realpath(path)):
            raise _UnusableError("it is not in a .py file")
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise _UnusableError("it is not in a regular file")
        with open(path, "rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError):
        raise _UnusableError("its file could not be read where this page was made") from None
    if len(content) > _LARGEST_FILE:
        raise _UnusableError("its file is too large")
    return content


def _extract(content: str | bytes, functions: list[tuple[int, int, str]]) -> SourceFile:
    try:
        with warnings.catch_warnings(action="ignore"):
            text = content if isinstance(content, str) else decode_source(content)
            definitions = _find_definitions(ast.parse(text))
    except (SyntaxError, ValueError, LookupError, RecursionError, MemoryError):
        raise _UnusableError("its file does not parse as Python") from None
    lines = text.removesuffix("\n").split("\n")
    spans = {
        function: _find_span(definitions, len(lines), line, name)
        for function, line, name in functions
    }
    shown = {
        number: lines[number - 1]
        for first, last in filter(None, dict.fromkeys(spans.values()))
        for number in range(first, min(last + 1, first + _MOST_LINES))
    }
    return {"lines": shown, "functions": spans}


def _find_definitions(module: ast.Module) -> dict[str, list[_Span]]:
    """The lines of each function and class, by name, with outer ones before those inside them."""
    definitions = defaultdict(list)
    statements: list[ast.AST] = [module]
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            first = min([node.lineno, *(each.lineno for each in node.decorator_list)])
            definitions[node.name].append((first, node.end_lineno or first))
        for field in ("body", "orelse", "handlers", "finalbody", "cases"):
            statements += getattr(node, field, ())
    return definitions


def _find_span(
    definitions: dict[str, list[_Span]], line_count: int, line: int, name: str
) -> _Span | None:
    if not 0 <= line <= line_count:
        return None
    if name == "<module>":
        return 1, line_count
    if name.startswith("<"):
        around = _LINES_AROUND_AN_EXPRESSION
        return max(line - around, 1), min(line + around, line_count)
    # Other profilers give qualified names, and a sampler gives any line of the function.
    spans = reversed(definitions.get(name.rpartition(".")[2], ()))
    return next(((first, last) for first, last in spans if first <= line <= last), None)
