"""The summary's findings, for the first screen of the page.

They hold no source text. The page quotes a line only from what sources.py has let in.
"""

from typing import TYPE_CHECKING, TypedDict

from everycall._io.terminal import printable
from everycall._native import reports

if TYPE_CHECKING:
    from everycall._native.model import ProfileData


class _Line(TypedDict):
    id: int
    line: int
    time: float | None  # nanoseconds; None for the loop that led to the others


class PageFinding(TypedDict):
    kind: str
    text: str
    id: int | None
    lines: list[_Line]


def collect_findings(data: "ProfileData") -> list[PageFinding]:
    report = reports.analyse(data)["report"]
    ids = {names[0]: id for id, names in enumerate(reports.functions(report))}
    collected: list[PageFinding] = []
    for finding in reports.findings(report, False)[0]:
        function, loop = finding["function"], finding["loop"]
        lines: list[_Line] = [
            {"id": ids[place[0]], "line": line, "time": time * 1e9}
            for place, line, time in finding["lines"]
        ]
        if loop and loop[1]:
            lines.append({"id": ids[loop[0][0]], "line": loop[1], "time": None})
        collected.append(
            {
                "kind": finding["kind"],
                "text": printable(finding["sentence"]),
                "id": ids[function[0]] if function else None,
                "lines": lines,
            }
        )
    return collected
