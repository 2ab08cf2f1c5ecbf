"""The options of the benchmarks that compare profilers on workloads."""

import argparse

from harness.profilers import installed
from workloads import GROUPS, WORKLOADS


def parse_options(
    description: str, *, choices: list[str], defaults: dict[str, object], quick: dict[str, object]
) -> argparse.Namespace:
    """`defaults` has profilers, workloads and rounds; --quick overlays `quick` on them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "-p",
        "--profilers",
        nargs="+",
        choices=choices,
        metavar="NAME",
        help=f"any of: {', '.join(choices)}",
    )
    names = [*GROUPS, *WORKLOADS]
    parser.add_argument(
        "-w",
        "--workloads",
        nargs="+",
        choices=names,
        metavar="NAME",
        help=f"groups ({', '.join(GROUPS)}) or any of: {', '.join(WORKLOADS)}",
    )
    parser.add_argument("-r", "--rounds", type=int, help="measurements of each pair")
    parser.add_argument("--repeat", type=int, default=1, help="runs in each measurement")
    parser.add_argument("--quick", action="store_true", help="fewer profilers and rounds")
    parser.set_defaults(**defaults | (quick if parser.parse_args().quick else {}))
    options = parser.parse_args()
    options.profilers = installed(list(dict.fromkeys(["unprofiled", *options.profilers])))
    options.workloads = [one for name in options.workloads for one in GROUPS.get(name, [name])]
    return options
