"""What every process of one run needs to know."""

import marshal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Settings:
    def __init__(self) -> None:
        self.profile: dict[str, Any] = {}  # keywords for Profile
        self.children = True
        self.subprocesses = False  # follow new interpreters too, not only multiprocessing's
        self.shows_variables = False  # put those that lead children here in os.environ
        self.snapshot_every = 0.0
        self.snapshot_signal = 0
        self.main_process = 0
        self.main_namespace = 0  # in which that process id holds
        self.parts_folder = ""  # a secret: see src/process/parts.h
        self.temporary_prefix = ""
        self.stem = ""  # a child that outlives the main process saves STEM.PID.prof
        self.script = self.script_as_typed = ""  # see src/process/script_name.h
        # What the main process needs to go on after an exec: the file's path, the command, and the
        # arguments of Report after the first. Empty if it is not to go on.
        self.after_exec: tuple[Any, ...] = ()

    def to_text(self) -> str:
        """The result is for an environment. Other users could read it on a command line."""
        return marshal.dumps(vars(self)).hex()

    @classmethod
    def from_text(cls, text: str) -> "Settings":
        settings = cls()
        vars(settings).update(marshal.loads(bytes.fromhex(text)))
        return settings
