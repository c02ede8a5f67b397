"""Make a board's files match a build, without losing a byte of the user's.

A file is ours only if its content says so: it is what we recorded in the board's list, or what we
would write, or the start of that. Anything else that stands in the way is renamed, not replaced.
`main.py` goes first and comes back last, so a board that is cut off half-way starts no node.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import count

from firmware.store import COPIES
from offline_tool.device.install.build import FOLDER, MAIN
from offline_tool.device.install.disk import FULL, Disk, Fingerprint
from offline_tool.device.install.sources import PACKAGE, read_modules
from offline_tool.errors import DeviceError

LIST = "d2d_files.txt"
_SPARE_BLOCKS = 4  # Two folders, the list, and the block that littlefs copies before it writes.


@dataclass(frozen=True)
class Changes:
    written: tuple[str, ...]
    unchanged: tuple[str, ...]
    removed: tuple[str, ...]
    backups: Mapping[str, str]
    """The user's files that were in the way, and their new names."""


class Sync:
    """Looks at the board when it is made, and changes it only in `apply`."""

    def __init__(self, disk: Disk, files: Mapping[str, bytes]) -> None:
        self._disk = disk
        self._files = files
        self._present = disk.names()
        if shadows := self._present & {PACKAGE, f"{PACKAGE}.py", f"{PACKAGE}.mpy"}:
            raise DeviceError(
                f"your own {min(shadows)} on the board would hide {FOLDER}: rename it first"
            )
        if "lib" in self._present:
            self._present |= disk.names("lib") | disk.names(FOLDER)
        self._listing = disk.read(LIST) if LIST in self._present else b""
        self._listed = {
            (path.decode(errors="replace"), int(crc, 16))
            for crc, path in re.findall(rb"^([0-9a-f]{8}) (\S+)$", self._listing, re.MULTILINE)
        }

        # A .py would shadow the .mpy beside it.
        twins = {path.removesuffix("mpy") + "py" for path in files if path.endswith(".mpy")}
        candidates = ({*files} | twins | {path for path, _ in self._listed}) & self._present
        found = {path: disk.fingerprint(path) for path in sorted(candidates)}
        unchanged = [path for path in files if found.get(path) == Fingerprint.of(files[path])]
        if len(unchanged) < len(files) or len(found) > len(files):
            unchanged = [path for path in unchanged if path != MAIN]
        old = {path: found[path] for path in found if path not in unchanged}
        ours = [path for path in old if self._is_ours(path, old[path])]
        self._old = old
        self.changes = Changes(
            written=tuple(path for path in files if path not in unchanged),
            unchanged=tuple(unchanged),
            removed=tuple(path for path in ours if path not in files),
            backups={path: self._free_name(path) for path in old if path not in ours},
        )

    @property
    def bytes_to_write(self) -> int:
        return sum(len(self._files[path]) for path in self.changes.written)

    def check_room(self, blob_bytes: int) -> None:
        if not (room := self._disk.free_blocks()):
            return
        free, block_bytes = room

        def blocks(sizes: Iterable[int]) -> int:
            return sum(-(-size // block_bytes) for size in sizes)

        needed = blocks(len(self._files[path]) for path in self.changes.written)
        needed += blocks(blob_bytes for copy in COPIES if copy not in self._present)
        needed -= blocks(self._old[p].size for p in self._old if p not in self.changes.backups)
        if self.changes.written and (short := needed + _SPARE_BLOCKS - free) > 0:
            raise DeviceError(f"{FULL} (it needs {short * block_bytes:,} bytes more)")

    def apply(self, progress: Callable[[int], None] | None = None) -> None:
        disk, changes = self._disk, self.changes
        for path in sorted(self._old, key=lambda path: path != MAIN):
            if path in changes.backups:
                disk.rename(path, changes.backups[path])
            else:
                disk.remove(path)
        # Only now is every file that the old list names either gone or on the new one.
        listing = "".join(
            f"{Fingerprint.of(data).crc:08x} {path}\n" for path, data in self._files.items()
        ).encode()
        if listing != self._listing:
            disk.write(LIST, listing)
        for folder in ("lib", FOLDER):
            if folder not in self._present and any(p.startswith(FOLDER) for p in self._files):
                disk.make_folder(folder)
        for path in changes.written:
            disk.write(path, self._files[path], progress)

    def _is_ours(self, path: str, found: Fingerprint) -> bool:
        from_mip = read_modules().get(path.removeprefix(f"{FOLDER}/").removesuffix(".py"), "")
        return (path, found.crc) in self._listed or found in (
            Fingerprint.of(self._files.get(path, b"")[: found.size]),
            Fingerprint.of(from_mip.encode()),
        )

    def _free_name(self, path: str) -> str:
        names = (f"{path}.bak{number if number > 1 else ''}" for number in count(1))
        return next(name for name in names if name not in self._present)
