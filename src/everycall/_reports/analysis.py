"""One analysed profile: what every view renders."""

from everycall._io.facts import warnings_of
from everycall._native import model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from everycall._native.model import ProfileData
    from everycall._native.reports import Analysed


class Analysis:
    """`data` must not change while this is in use."""

    def __init__(self, data: "ProfileData", result: "Analysed") -> None:
        self.data = data
        self.report = result["report"]
        self.totals = result["totals"]
        self.lines = result["lines"]
        self.threads = result["threads"]
        self.processes = result["processes"]
        self.idle_threads = result["idle_threads"]
        self.idle_time = result["idle_time"]
        self.match_found = result["match_found"]
        self.clocks = {value for key, value in model.facts(data) if key == "clock"}
        self.warnings = warnings_of(data)
