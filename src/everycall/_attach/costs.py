"""Calibrates for the agent, which must run no Python code in the target."""

import os
import struct
from typing import Any

from everycall._native.recorder import Recorder
from everycall._recording import calibration

_WALL_CLOCK = 0


class _Collector(Recorder):
    packed = b""

    def _set_costs(self, **costs: Any) -> None:
        kinds = ("python", "resume", "builtin", "sites")
        numbers = [cost for kind in kinds for cost in costs.get(kind, (0, 0))]
        self.packed = struct.pack("10d", *numbers, costs["slowness"])


def measure() -> tuple[bytes, str]:
    """Returns the VisitCosts of src/attach/visit.h, and a description of them."""
    os.environ["EVERYCALL_BUILTINS"] = "events"  # as the agent counts them
    collector = _Collector()
    description = calibration.apply(collector, True, _WALL_CLOCK)
    return collector.packed, f"{description}, measured in the attaching process"
