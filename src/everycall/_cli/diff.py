"""`everycall diff`: compares two profiles, and can fail on a regression."""

import argparse
import math
import sys
from typing import TYPE_CHECKING, Any

from everycall._cli import listing
from everycall._cli.inputs import add_filter_options, request_of, title_of
from everycall._cli.view import add_page_options, write_page
from everycall._io.errors import ProfileError, error_line
from everycall._io.inputs import find_files
from everycall._native import reports
from everycall._reports.analysis import Analysis
from everycall._reports.presentation import Presentation
from everycall._reports.request import Request, analyse, read

if TYPE_CHECKING:
    from everycall._native.reports import Totals

_SORTS = {
    "self": "self_time_change",
    "cumulative": "cumulative_time_change",
    "calls": "calls_change",
}
_LINES = 25
_STATUS_REGRESSION = 1


def main(arguments: list[str]) -> int:
    options = _parser().parse_args(arguments)
    files = find_files([options.old]), find_files([options.new])
    # What only one side has is a change, so there a pattern need not match.
    request = request_of(options, must_match=False)
    old, new = (analyse(read(side, request), request) for side in files)
    if options.focus and not old.totals["functions"] and not new.totals["functions"]:
        raise ProfileError("no function in either profile matches --focus.")
    if not (old.match_found or new.match_found):
        raise ProfileError(f"no function in either profile matches '{options.match.pattern}'.")
    if options.match and options.fail_over is not None:
        raise ProfileError("--fail-over judges the totals. Narrow it with --focus, not --match.")
    amounts = None
    if options.fail_over is not None:
        _check_filters_match(files, options)
        amounts = _amounts(options.on, old.totals, new.totals)
        _check_gate_can_fail(old, new, options)
    layout = {"baseline": old.report, "limit": listing.line_limit(options, _LINES)}
    sort = _SORTS[options.sort or ("calls" if options.on == "calls" else "self")]
    if options.html:
        title = f"{title_of([options.old])} to {title_of([options.new])}"
        write_page(options.html, files[0] + files[1], new.data, title, options, baseline=old.data)
    elif options.format == "text":
        _print_changes(old, new, options, sort, layout)
    else:
        heading: dict[str, object] = {"old": listing.describe(old), "new": listing.describe(new)}
        listing.print_data(options.format, heading, new, "changes", sort, **layout)
        listing.print_warnings(old.data)
        listing.print_warnings(new.data)
    return 0 if amounts is None else _judge(options.on, *amounts, options.fail_over)


def _print_changes(
    old: Analysis,
    new: Analysis,
    options: argparse.Namespace,
    sort: str,
    layout: dict[str, Any],
) -> None:
    Presentation(old, sys.stdout).print_heading(f"Old, {title_of([options.old])}")
    shown = Presentation(new, sys.stdout)
    shown.print_heading(f"New, {title_of([options.new])}")
    growths = [f"time {_growth(old.totals['total_time'], new.totals['total_time']):+.1f}%"]
    if _counts_compare(old.totals, new.totals):
        growths.append(f"calls {_growth(*_amounts('calls', old.totals, new.totals)):+.1f}%")
    shown.terminal.say(f"Change: {', '.join(growths)}")
    shown.print_list("changes", sort, **layout)


def _counts_compare(*sides: "Totals") -> bool:
    return all(side["calls"] is not None and not side["sampled"] for side in sides)


def _amounts(measure: str, old: "Totals", new: "Totals") -> tuple[float, float]:
    if measure == "time":
        return old["total_time"], new["total_time"]
    if not _counts_compare(old, new):
        raise ProfileError("--on calls needs exact counts, and a sampling profiler has none.")
    # A file without stacks counts resumes as calls.
    return (old["calls"] or 0) + old["resumes"], (new["calls"] or 0) + new["resumes"]


def _check_gate_can_fail(old: Analysis, new: Analysis, options: argparse.Namespace) -> None:
    """Work that the new profile does not show must not pass for work that was saved."""
    if not new.totals["functions"]:
        cause = "is empty"
        if options.focus or options.ignore:
            cause = f"has nothing left after {'--focus' if options.focus else '--ignore'}"
        raise ProfileError(f"{options.new} {cause}, so --fail-over has nothing to judge.")
    if options.on != "time":
        return
    for path, side in (options.old, old), (options.new, new):
        if not 0 <= side.totals["total_time"] < math.inf:
            raise ProfileError(f"{path} has no valid total time for --fail-over to judge.")
    if old.totals["sampled"] != new.totals["sampled"]:
        raise ProfileError("--fail-over cannot judge sampled times against measured ones.")
    if old.clocks and new.clocks and ("cpu" in old.clocks) != ("cpu" in new.clocks):
        raise ProfileError("--fail-over cannot judge CPU time against elapsed time.")


def _check_filters_match(files: tuple[list[str], list[str]], options: argparse.Namespace) -> None:
    """Of a repeated filter, each value that finds something in OLD must do so in NEW."""
    for name in ("focus", "thread", "process"):
        values = getattr(options, name)
        for value in values if len(values) > 1 else ():
            alone = request_of(argparse.Namespace(**vars(options) | {name: [value]}))
            if not _finds_anything(files[1], alone) and _finds_anything(files[0], alone):
                raise ProfileError(
                    f"--{name} '{getattr(value, 'pattern', value)}' matches only in {options.old}, "
                    "so --fail-over would judge unlike things."
                )


def _finds_anything(files: list[str], request: Request) -> bool:
    try:
        return analyse(read(files, request), request).totals["functions"] > 0
    except ProfileError:
        return False


def _growth(before: float, after: float) -> float:
    """In percent."""
    if before > 0:
        return 100 * (after - before) / before
    return math.inf if after > 0 else 0.0


def _judge(measure: str, before: float, after: float, allowed: float) -> int:
    growth = _growth(before, after)
    if growth <= allowed:
        return 0
    old, new = (
        reports.duration(amount, True) if measure == "time" else f"{amount:,}"
        for amount in (before, after)
    )
    verdict = f"{measure} grew by {growth:.3g}%, from {old} to {new}; the limit is {allowed:g}%."
    sys.stdout.flush()
    print(error_line(verdict), file=sys.stderr)
    return _STATUS_REGRESSION


def _percentage(word: str) -> float:
    try:
        if 0 <= (value := float(word.removesuffix("%"))) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{word!r} is not a percentage, 0 or more")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="everycall diff",
        description="Lists the changes in calls and time. Functions are matched even if their "
        "line, install prefix or address moved.",
    )
    parser.add_argument("old", metavar="OLD", help="a profile, or a folder of them")
    parser.add_argument("new", metavar="NEW", help="likewise")
    gate = parser.add_argument_group("regression gate")
    gate.add_argument(
        "--fail-over",
        type=_percentage,
        metavar="PERCENT",
        help="exit with status 1 if the total grew by more than this",
    )
    gate.add_argument(
        "--on",
        choices=("time", "calls"),
        default="time",
        help="the total to judge (default: time); calls do not suffer from a noisy machine",
    )
    page = parser.add_argument_group("differential flame graph")
    page.add_argument("--html", metavar="PAGE", help="write this page, and open it")
    add_page_options(page)
    listing.add_listing_options(parser, list(_SORTS))
    add_filter_options(parser)
    return parser
