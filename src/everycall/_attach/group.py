"""Records a process and its Python descendants, and adds their profiles up."""

import select
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from everycall._attach import costs, entrance
from everycall._attach.link import Link
from everycall._attach.target import NoPython, Target, descendants_of
from everycall._io.errors import ProfileError
from everycall._io.files import profile_from_bytes
from everycall._native import model

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

_SECONDS_TO_START = 3.0
_SECONDS_TO_STOP = 5.0


class Group:
    """Recording begins when this is made. A child that cannot be recorded gives a warning."""

    def __init__(self, pid: int, children: bool) -> None:
        self.warnings: list[str] = []
        self._main = _link_to(pid)
        self.links = [self._main]
        self.title = f"{pid} {self._main.target.command}"
        packed_costs, self._calibration = costs.measure()
        for child in descendants_of(pid) if children else ():
            try:
                self.links.append(_link_to(child))
            except NoPython:
                continue
            except ProfileError as error:
                self.warnings.append(f"A child is missing: {error}")
        for link in self.links:
            link.start(packed_costs)
        self._read_while(lambda link: not link.has_started, _SECONDS_TO_START)
        for link in [each for each in self.links if not each.has_started]:
            self._give_up_on(link)

    def _give_up_on(self, link: Link) -> None:
        reason = "C code holds its GIL and does not let go" if link.is_open else "it has ended"
        failure = link.error or entrance.cannot_enter(link.target, reason)
        if link is self._main:
            self.stop_at_once()
            raise failure
        link.close()
        self.links.remove(link)
        self.warnings.append(f"A child is missing: {failure}")

    @property
    def is_running(self) -> bool:
        return any(link.is_open for link in self.links)

    def _read_while(self, is_awaited: Callable[[Link], bool], seconds: float) -> None:
        """The time counts from the last thing heard."""
        while links := [link for link in self.links if link.is_open and is_awaited(link)]:
            ready = select.select(links, [], [], seconds)[0]
            if not ready:
                break
            for link in ready:
                link.read()

    def wait(self, seconds: float, others: Sequence[int]) -> None:
        """Collects profiles for at most this long, or until one of `others` can be read."""
        links = [link for link in self.links if link.is_open]
        now = time.monotonic()
        for link in links:
            if link.due <= now:
                link.ask()
        seconds = min([seconds, *(link.due - now for link in links)])
        ready = select.select([*map(Link.fileno, links), *others], [], [], max(seconds, 0))[0]
        for link in links:
            if link.fileno() in ready:
                link.read()

    def stop(self) -> None:
        for link in self.links:
            link.stop()
        self._read_while(lambda link: True, _SECONDS_TO_STOP)
        for link in self.links:
            if not link.is_complete:
                cause = "stopped answering" if link.is_open else "ended abruptly"
                self.warnings.append(
                    f"Process {link.target.pid} {cause}, so this has only its first "
                    f"{link.seconds:.1f} s."
                )
        self.stop_at_once()

    def stop_at_once(self) -> None:
        for link in self.links:
            link.close()

    def parts(self) -> dict[int, tuple[bytes, float]]:
        """By process: its latest profile as a file, and the seconds that this covers."""
        return {
            each.target.pid: (each.content, each.seconds) for each in self.links if each.content
        }

    def ended(self) -> set[int]:
        return {link.target.pid for link in self.links if not link.is_open}

    def profile(self) -> "ProfileData":
        total = model.new_profile()
        for pid, (content, _) in self.parts().items():
            data = profile_from_bytes(content, f"The profile of process {pid}")
            if pid != self._main.target.pid:
                model.name_process(data, f"child-{pid}")
            model.merge(total, data, apart=True)
        model.add_fact(total, "command", self._main.target.command)
        model.add_fact(total, "calibration", self._calibration)
        for warning in self.warnings:
            model.add_fact(total, "warning", warning)
        return total


def _link_to(pid: int) -> Link:
    target = Target(pid)
    try:
        return Link(target)
    finally:
        target.memory.close()
