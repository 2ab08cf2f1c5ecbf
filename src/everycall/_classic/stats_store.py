"""What a `Stats` holds: a table in C, the classic dict once someone asks for it, and call trees.

The dict can be changed at any moment by whoever has it, so from then on it alone is the truth.
Call trees are needed only for saving and for the call graph, and take longer to read than the
table, so those of files are read when they are needed.
"""

import os

from everycall._io.errors import ProfileError
from everycall._native import classic, model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from everycall._native.classic import Figures, Label, StatsDict
    from everycall._native.model import ProfileData

SAMPLED_MARK = ("__sampled__",)

# Up to here, the trees outlive their files. It keeps memory from following the number of files.
_MOST_BYTES_HELD = 4 << 20


class _File:
    __slots__ = ("content", "path", "version")

    def __init__(self, path: str, version: tuple[int, int], content: bytes | None) -> None:
        self.path = path
        self.version = version
        self.content = content

    def read(self) -> "ProfileData | None":
        """Returns the whole profile, or None if the file is not what it was."""
        from everycall._io.files import profile_from_bytes, read_profile

        if self.content is not None:
            return profile_from_bytes(self.content, self.path)
        try:
            unchanged = os.path.isfile(self.path) and _version(os.stat(self.path)) == self.version
            return read_profile(self.path) if unchanged else None
        except OSError:
            return None


def _version(status: os.stat_result) -> tuple[int, int]:
    return status.st_mtime_ns, status.st_size


def copy_dict(stats: "StatsDict") -> "StatsDict":
    return {label: (*row[:4], dict(row[4])) for label, row in stats.items()}


class Store:
    def __init__(self, table: "ProfileData", rows: "StatsDict | None" = None) -> None:
        self.table = table
        self.rows = rows
        self.sampled = model.is_sampled(table)
        # With `_files`, this adds up to the table. None: there is nothing but the table.
        self._recorded: ProfileData | None = None
        self._files: list[_File] = []
        self._bytes_held = 0

    @classmethod
    def of_shared_dict(cls, rows: "StatsDict", sampled: bool) -> "Store":
        return cls(classic.from_dict({}, sampled), rows)

    @classmethod
    def of_dict(cls, rows: "dict[Any, Any]", sampled: bool = False) -> "Store":
        """Leaves `rows` alone."""
        if SAMPLED_MARK in rows:
            rows = {label: row for label, row in rows.items() if label != SAMPLED_MARK}
            sampled = True
        try:
            return cls(classic.from_dict(rows, sampled))
        except (TypeError, OverflowError):
            return cls.of_shared_dict(copy_dict(rows), sampled)

    @classmethod
    def of_recording(cls, data: "ProfileData") -> "Store":
        store = cls(classic.flatten(data))
        store._recorded = data
        return store

    @classmethod
    def of_file(cls, path: str, status: os.stat_result) -> "Store":
        from everycall._io.files import profile_from_bytes, read_bytes

        content = read_bytes(path)
        store = cls(profile_from_bytes(content, path, trees=False))
        store._recorded = model.new_profile()
        store._files = [_File(os.path.abspath(path), _version(status), content)]
        store._bytes_held = len(content)
        return store

    def __len__(self) -> int:
        return classic.row_count(self.table) if self.rows is None else len(self.rows)

    def __reduce__(self) -> "tuple[Any, ...]":
        return Store.of_shared_dict, (self.as_dict(), self.sampled)

    def as_dict(self) -> "StatsDict":
        """The rows, for reading only."""
        return classic.stats_dict(self.table) if self.rows is None else self.rows

    def labels(self) -> "list[Label]":
        return classic.labels(self.table) if self.rows is None else list(self.rows)

    def column(self, index: int) -> "list[Any]":
        """One of the four figures of every row, in the order of `labels`."""
        if self.rows is None:
            return classic.column(self.table, index)
        return [row[index] for row in self.rows.values()]

    def figures(self, labels: "list[Label]") -> "list[Figures]":
        """Raises KeyError for a label that has no row."""
        if self.rows is None:
            return classic.figures(self.table, tuple(labels))
        return [self.rows[label][:4] for label in labels]

    def callers_are_timed(self) -> bool:
        """Whether the first caller has times, and not only a count."""
        if self.rows is None:
            return classic.callers_are_timed(self.table)
        edges = (edge for row in self.rows.values() for edge in row[4].values())
        return isinstance(next(edges, None), tuple)

    def copy(self) -> "Store":
        copy = Store(model.new_profile(), None if self.rows is None else copy_dict(self.rows))
        copy.add_native_parts(self)
        copy.sampled = self.sampled
        return copy

    def add_native_parts(self, other: "Store") -> None:
        """Adds everything but `rows`."""
        if self._recorded is None and other._recorded is not None:
            self._recorded = model.copy(self.table)
        if self._recorded is not None:
            model.merge(self._recorded, other._recorded or other.table)
        model.merge(self.table, other.table)
        for file in other._files:
            size = len(file.content or b"")
            if self._files and self._bytes_held + size > _MOST_BYTES_HELD:
                self._files.append(_File(file.path, file.version, None))
            else:
                self._files.append(file)
                self._bytes_held += size

    def capture(self) -> "ProfileData":
        """A new profile of the rows, with their call trees if those are still true."""
        if self.rows is None or not self._rows_changed():
            return self._whole() or model.copy(self.table)
        try:
            return classic.from_dict(self.rows, self.sampled)
        except (TypeError, OverflowError) as error:
            raise ProfileError(f"`stats` is not a table of calls: {error}.") from None

    def save(self, path: "Any") -> None:
        if self._rows_changed():
            import marshal

            from everycall._io.writing import write_in_place

            mark = {SAMPLED_MARK: True} if self.sampled else {}
            write_in_place(path, marshal.dumps({**self.as_dict(), **mark}))
        else:
            from everycall._io.files import write_profile

            whole = self._whole()
            has_more = whole is not None and (model.tracks(whole) or model.facts(whole))
            write_profile(whole if whole is not None and has_more else self.table, path)

    def _rows_changed(self) -> bool:
        return self.rows is not None and self.rows != classic.stats_dict(self.table)

    def _whole(self) -> "ProfileData | None":
        if self._recorded is None:
            return None
        total = model.copy(self._recorded)
        for file in self._files:
            data = file.read()
            if data is None:
                return None
            model.merge(total, data)
        return total
