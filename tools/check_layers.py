"""Checks the rules of the layout that docs/architecture.md describes. Prints each violation.

python tools/check_layers.py [SOURCE_FOLDER]
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A layer may use itself and the layers before it. Its subfolders are part of it.
LAYERS = """
    core/base core/model core/recording core/files
    core/naming core/analysis
    core/sheet core/reports core/classic core/exports core/viewer
    cpython
    recorder
    process attach
    bindings
    everycall/_native
    everycall/_io everycall/_classic everycall/_stats_store.py everycall/pstats.py
    everycall/_reports everycall/_recording everycall/_viewer
    everycall/profile.py everycall/dask.py
    everycall/_runner everycall/_attach everycall/_live everycall/_integrations
    everycall/__init__.py
    everycall/_cli everycall/__main__.py
""".split()  # noqa: SIM905

MOST_MODULES_IN_A_FOLDER = 16
MODULE_SUFFIXES = (".c", ".h", ".py", ".pyi", ".js")

INCLUDE_FOLDERS = ("core", ".", "bindings")
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)')
COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
INTERNAL_HEADER = re.compile(r"internal/|pycore_|opcode(_ids)?\.h")
VERSION_MACRO = re.compile(
    r"\b(PY_(VERSION_HEX|M[A-Z]+_VERSION)|Py_(Version|BUILD_CORE\w*|GIL_DISABLED))\b"
)

# A line number, and what is wrong on that line.
Faults = Iterator[tuple[int, str]]


def layer_of(file: Path, source: Path) -> str | None:
    return next((layer for layer in LAYERS if file.is_relative_to(source / layer)), None)


def check_use(user: str, line: int, used_file: Path, source: Path) -> Faults:
    used = layer_of(used_file, source)
    if used and LAYERS.index(used) > LAYERS.index(user):
        yield line, f"{user} may not use {used}"


def check_c(file: Path, layer: str, source: Path) -> Faults:
    text = COMMENT.sub(lambda found: "\n" * found[0].count("\n"), file.read_text("utf-8"))
    folders = [file.parent, *(source / folder for folder in INCLUDE_FOLDERS)]
    for line, code in enumerate(text.split("\n"), 1):
        if layer != "cpython" and (macro := VERSION_MACRO.search(code)):
            yield line, f"only cpython may use {macro[0]}"
        if not (include := INCLUDE.match(code)):
            continue
        header = include[1]
        if found := [folder / header for folder in folders if (folder / header).is_file()]:
            yield from check_use(layer, line, found[0].resolve(), source)
        elif header == "Python.h" and layer.startswith("core/"):
            yield line, "the core may not include Python.h"
        elif layer != "cpython" and INTERNAL_HEADER.match(header):
            yield line, f"only cpython may include {header}"


def imports(node: ast.AST, package: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yields the line and the parts of each imported name, wherever the statement stands.

    Under `if __name__ == "__main__"` a module is a program, and may start the command line.
    """
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
        children = list(node.orelse)
    elif isinstance(node, ast.Import):
        yield from ((node.lineno, each.name.split(".")) for each in node.names)
    elif isinstance(node, ast.ImportFrom):
        parts = package[: len(package) + 1 - node.level] if node.level else []
        parts += node.module.split(".") if node.module else []
        yield from ((node.lineno, [*parts, each.name]) for each in node.names)
    for child in children:
        yield from imports(child, package)


def check_python(file: Path, layer: str, source: Path) -> Faults:
    package = list(file.relative_to(source).parent.parts)
    for line, parts in imports(ast.parse(file.read_bytes()), package):
        if parts[0] == "everycall":
            part = source.joinpath(*parts[:2])
            candidates = (part.with_suffix(".py"), part / "__init__.py")
            used = next(filter(Path.is_file, candidates), source / "everycall" / "__init__.py")
            yield from check_use(layer, line, used, source)


def violations(source: Path) -> Iterator[str]:
    modules: dict[Path, set[str]] = {}
    for file in sorted(each for each in source.rglob("*") if each.suffix in MODULE_SUFFIXES):
        name = file.relative_to(source.parent)
        if file.stem != "__init__":
            modules.setdefault(name.parent, set()).add(file.stem)
        if not (layer := layer_of(file, source)):
            yield f"{name.as_posix()}: is in no layer; give it a place in tools/check_layers.py"
        elif check := {".c": check_c, ".h": check_c, ".py": check_python}.get(file.suffix):
            for line, fault in dict.fromkeys(check(file, layer, source)):
                yield f"{name.as_posix()}:{line}: {fault}"
    for folder, names in modules.items():
        if len(names) > MOST_MODULES_IN_A_FOLDER:
            yield f"{folder.as_posix()}: has {len(names)} modules; split it by job"


def main() -> int:
    source = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "src"
    found = list(violations(source.resolve(strict=True)))
    for violation in found:
        print(violation)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
