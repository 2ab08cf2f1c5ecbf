"""Results as Markdown, ready for docs/benchmarks.md."""

import os
import platform
from pathlib import Path


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    for line in facts.read_text().splitlines() if facts.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.machine()


def print_heading(title: str) -> None:
    machine = f"{platform.system()}, {_processor()}, {os.cpu_count()} cores"
    print(f"## {title}\n\nPython {platform.python_version()}, {machine}\n", flush=True)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """The first column is aligned left, the others right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    for row in [header, rule, *rows]:
        cells = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def print_targets(*targets: tuple[str, float, float]) -> None:
    """Each target is a description, the measured value and its upper limit."""
    rows = [
        [what, f"{value:.3g}", f"{limit:g}", "met" if value <= limit else "MISSED"]
        for what, value, limit in targets
    ]
    if rows:
        print_table(["Target", "Measured", "At most", "Result"], rows)
