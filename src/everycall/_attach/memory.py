"""The memory of another process, and the symbols of what it has loaded.

Symbols are read from memory, since the files may have been upgraded, or lie in a container.
"""

import os
import struct
from typing import NamedTuple

_LOADED, _DYNAMIC = 1, 2
_STRINGS, _SYMBOLS, _HASH, _GNU_HASH = 5, 6, 4, 0x6FFFFEF5
_SYMBOL = struct.Struct("IBBHQQ")


class Mapping(NamedTuple):
    start: int
    end: int
    offset: int
    path: str


class Memory:
    """Opening it takes the same permission as ptrace."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self.descriptor = os.open(f"/proc/{pid}/mem", os.O_RDWR)

    def close(self) -> None:
        os.close(self.descriptor)

    def read(self, address: int, size: int) -> bytes:
        return os.pread(self.descriptor, size, address)

    def write(self, address: int, content: bytes) -> None:
        os.pwrite(self.descriptor, content, address)

    def unpack(self, layout: str, address: int) -> tuple[int, ...]:
        return struct.unpack(layout, self.read(address, struct.calcsize(layout)))

    def mapped_files(self) -> list[Mapping]:
        with open(f"/proc/{self._pid}/maps", "rb") as file:
            rows = [os.fsdecode(line).rstrip("\n").split(None, 5) for line in file]
        mappings = []
        for span, _, offset, _, _, path in (row for row in rows if len(row) == 6):
            start, end = (int(each, 16) for each in span.split("-"))
            mappings.append(Mapping(start, end, int(offset, 16), path.removesuffix(" (deleted)")))
        return mappings

    def symbol(self, file: Mapping, name: str) -> int:
        """The address of what a 64-bit program or library exports under this name, or 0."""
        try:
            if file.offset or self.read(file.start, 5) != b"\x7fELF\x02":
                return 0
            return self._look_up(file.start, name.encode())
        except (OSError, OverflowError, LookupError, ValueError, ZeroDivisionError, struct.error):
            return 0

    def _look_up(self, start: int, name: bytes) -> int:
        headers, size, count = self.unpack("32xQ14xHH", start)
        segments = [self.unpack("I12xQ16xQ", start + headers + at * size) for at in range(count)]
        shift = start - min(address for kind, address, _ in segments if kind == _LOADED)
        tables = {}
        for kind, address, length in segments:
            if kind == _DYNAMIC:
                for tag, value in struct.iter_unpack("QQ", self.read(shift + address, length)):
                    tables[tag] = value if value >= start else value + shift  # musl leaves them
        if _GNU_HASH in tables:
            indexes = self._with_same_hash(tables[_GNU_HASH], name)
        else:
            indexes = range(self.unpack("II", tables[_HASH])[1])
        for index in indexes:
            entry = self.unpack(_SYMBOL.format, tables[_SYMBOLS] + index * _SYMBOL.size)
            name_offset, _, _, section, value, _ = entry
            if section and self.read(tables[_STRINGS] + name_offset, len(name) + 1) == name + b"\0":
                return shift + value
        return 0

    def _with_same_hash(self, table: int, name: bytes) -> range:
        code = 5381
        for byte in name:
            code = (code * 33 + byte) & 0xFFFFFFFF
        bucket_count, first_hashed, filter_words, _ = self.unpack("IIII", table)
        buckets = table + 16 + 8 * filter_words
        chains = buckets + 4 * (bucket_count - first_hashed)
        first = last = self.unpack("I", buckets + 4 * (code % bucket_count))[0]
        while first and not self.unpack("I", chains + 4 * last)[0] & 1:
            last += 1
        return range(first, last + 1) if first else range(0)
