"""Finds the source of the profiled functions.

A profile may come from a stranger and name any path. So a file is read only if it is a regular
file with Python's suffix, is used only if it parses, and gives only the lines of functions.

People share pages, and keep keys in settings modules. So the page gets only what stands inside a
`def` that ran: no body of a module or class, and none of the lambdas, comprehensions and
decorators there, which share their lines and their data with that body.
"""

import ast
import linecache
import os
import stat
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from importlib.util import decode_source
from typing import TypedDict

from everycall._io.terminal import printable

_SUFFIXES = (".py", ".pyw")
_LARGEST_FILE = 1 << 20
# Parsing is the slowest step in making a page.
_MOST_TEXT = 3 << 20
_MOST_LINES = 400
_LINES_AROUND_AN_EXPRESSION = 3

_OUTSIDE_FUNCTIONS = "the page holds only functions that ran, and no body of a module or class"
_NOT_FOUND = "its file has no such function"

_SIZE_UNKNOWN = -1

_Span = tuple[int, int]
_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


class SourceFile(TypedDict):
    lines: dict[int, str]
    functions: dict[int, _Span | str]  # the first and last line, or why there are none
    changed: bool  # since the run, so that the times of lines may belong to other text


class _UnusableError(Exception):
    """Tells the reader of the page why a file's source is not in it."""


def collect_sources(places: Iterable[tuple[int, str, int, str, int, int]]) -> list[SourceFile]:
    """Takes (function, file, line, name, size, time of change), the most wanted first."""
    by_file = defaultdict(list)
    stamps = defaultdict(set)
    for function, path, line, name, size, modified in places:
        if size != _SIZE_UNKNOWN:
            stamps[path].add((size, modified))
        by_file[path].append((function, line, name))
    sources: list[SourceFile] = []
    room = _MOST_TEXT
    for path, functions in by_file.items():
        try:
            if room <= 0:
                raise _UnusableError("the page has no room for more source")
            content: str | bytes | None = _registered_source(path)
            changed = False
            if not content:
                content, stamp = _read(path)
                changed = bool(stamps[path] - {stamp})
            room -= len(content)
            sources.append(_extract(content, functions, changed))
        except _UnusableError as reason:
            spans: dict[int, _Span | str] = {each[0]: str(reason) for each in functions}
            sources.append({"lines": {}, "functions": spans, "changed": False})
    return sources


def _registered_source(path: str) -> str | None:
    """A notebook's cells are in no file: they are given to linecache, with no time of change."""
    match linecache.cache.get(path):
        case (_, None, list(lines), _):
            return "".join(lines).replace("\r\n", "\n").replace("\r", "\n")
    return None


def _is_python(path: str) -> bool:
    return path.lower().endswith(_SUFFIXES)


def _read(path: str) -> tuple[bytes, tuple[int, int]]:
    """Also returns the size and the time of change."""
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
            status = os.fstat(file.fileno())
    except (OSError, ValueError):
        raise _UnusableError("its file could not be read where this page was made") from None
    if len(content) > _LARGEST_FILE:
        raise _UnusableError("its file is too large")
    return content, (status.st_size, status.st_mtime_ns)


def _extract(
    content: str | bytes, functions: list[tuple[int, int, str]], changed: bool
) -> SourceFile:
    try:
        with warnings.catch_warnings(action="ignore"):
            text = content if isinstance(content, str) else decode_source(content)
            module = ast.parse(text)
    except (SyntaxError, ValueError, LookupError, RecursionError, MemoryError):
        raise _UnusableError("its file does not parse as Python") from None
    definitions = _definitions_by_name(module)
    found = {function: _find(definitions, line, name) for function, line, name in functions}
    ran = {node for node in found.values() if node and not isinstance(node, ast.ClassDef)}
    # Outer functions come first, so that a line belongs to the innermost.
    owners = {
        number: node
        for node in sorted(ran, key=lambda node: node.lineno)
        for number in _own_lines(node)
    }

    spans: dict[int, _Span | str] = {}
    for function, line, name in functions:
        node = found[function]
        if node and node in ran:
            spans[function] = node.lineno, _last_line(node)
        elif name.startswith("<") and name != "<module>" and (owner := owners.get(line)):
            around = _LINES_AROUND_AN_EXPRESSION
            spans[function] = (
                max(line - around, owner.lineno),
                min(line + around, _last_line(owner)),
            )
        else:
            spans[function] = _OUTSIDE_FUNCTIONS if node or name.startswith("<") else _NOT_FOUND
    lines = text.split("\n")
    shown = {number: _visible(lines[number - 1]) for number in owners}
    return {"lines": shown, "functions": spans, "changed": changed}


def _definitions_in(scope: ast.Module | _Definition) -> Iterator[_Definition]:
    """The functions and classes that `scope` itself defines."""
    statements: list[ast.AST] = list(scope.body)
    for node in statements:
        if isinstance(node, _Definition):
            yield node
        else:
            for field in ("body", "orelse", "handlers", "finalbody", "cases"):
                statements += getattr(node, field, ())


def _definitions_by_name(module: ast.Module) -> dict[str, list[_Definition]]:
    """Outer ones come before those inside them."""
    by_name = defaultdict(list)
    definitions = list(_definitions_in(module))
    for node in definitions:
        by_name[node.name].append(node)
        definitions += _definitions_in(node)
    return by_name


def _find(definitions: dict[str, list[_Definition]], line: int, name: str) -> _Definition | None:
    # Other profilers give qualified names, and a sampler gives any line of the function.
    for node in reversed(definitions.get(name.rpartition(".")[2], ())):
        if min(each.lineno for each in (node, *node.decorator_list)) <= line <= _last_line(node):
            return node
    return None


def _last_line(node: _Definition) -> int:
    return node.end_lineno or node.lineno


def _own_lines(function: _Definition) -> set[int]:
    """Its lines, without those of the functions and classes inside it."""
    end = min(_last_line(function) + 1, function.lineno + _MOST_LINES)
    lines = set(range(function.lineno, end))
    for inner in _definitions_in(function):
        lines.difference_update(range(inner.lineno, min(_last_line(inner) + 1, end)))
    return lines


def _visible(line: str) -> str:
    """Escapes what is invisible, such as the controls that would reorder the line."""
    return line if line.isprintable() else "\t".join(map(printable, line.split("\t")))
