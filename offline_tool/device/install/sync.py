"""Make a board's files match a build, without losing a byte of the user's.

A file is ours only if its content says so: it is what we recorded in the board's list, or what we
would write, or the start of that. Any other file that stands in the way is renamed, not replaced.
`main.py` is removed first and written last, so a board that is cut off half-way starts no node.
"""

import posixpath
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import count

from firmware.store import COPIES
from offline_tool.device.install.build import FOLDER, MAIN
from offline_tool.device.install.clashes import find_clashes, folders_of
from offline_tool.device.install.disk import FILE, FULL, Disk, Fingerprint
from offline_tool.device.install.sources import read_modules
from offline_tool.errors import DeviceError

LIST = "d2d_files.txt"
_LIST_LINE = re.compile(rb"^([0-9a-f]{8}) (\S+)$", re.MULTILINE)
# A list of ours is whole lines, and perhaps the start of one more if its writing was cut off.
_OUR_LIST = re.compile(rb"([0-9a-f]{8} \S+\n)*([0-9a-f]{0,8}|[0-9a-f]{8} \S*)")
_BLOB_MAGIC = b"D2DB"
_PYBOARD_FACTORY_MAIN = b"# main.py -- put your code here!\r\n"
_SPARE_BLOCKS = 4  # Two folders, the list, and the block that littlefs copies before it writes.


@dataclass(frozen=True)
class Changes:
    """What a flash does to the board's files, by path."""

    written: tuple[str, ...]
    unchanged: tuple[str, ...]
    removed: tuple[str, ...]
    backups: Mapping[str, str]
    """The user's files that were in the way, and their new names."""


class Sync:
    """The constructor only reads the board and plans `changes`. `apply` carries them out."""

    def __init__(self, disk: Disk, files: Mapping[str, bytes]) -> None:
        self._disk = disk
        self._files = files
        if clashes := find_clashes(disk, [*files, LIST]):
            raise DeviceError(f"nothing was written, because {'; and '.join(clashes)}")
        self._folders = folders_of(files)
        self._present = disk.kinds([*self._folders, LIST, *COPIES])
        self._listing = disk.read(LIST) if LIST in self._present else b""
        foreign = self._foreign_data_files()
        if LIST in foreign:
            self._listing = b""
        self._listed = {
            (path.decode(errors="replace"), int(crc, 16))
            for crc, path in _LIST_LINE.findall(self._listing)
        }

        # Of a .py and an .mpy of one name, only one is ever imported.
        modules = [posixpath.splitext(path)[0] for path in files if path.startswith(FOLDER)]
        variants = [module + suffix for module in modules for suffix in (".py", ".mpy")]
        kinds = disk.kinds([*files, *variants, *(path for path, _ in self._listed)])
        found = {path: disk.fingerprint(path) for path in sorted(kinds) if kinds[path] == FILE}
        unchanged = [path for path in files if found.get(path) == Fingerprint.of(files[path])]
        if len(unchanged) < len(files) or len(found) > len(files):
            unchanged = [path for path in unchanged if path != MAIN]
        self._old = {path: found[path] for path in found if path not in unchanged}
        ours = [path for path, content in self._old.items() if self._is_ours(path, content)]
        theirs = [*(path for path in self._old if path not in ours), *foreign]
        self.changes = Changes(
            written=tuple(path for path in files if path not in unchanged),
            unchanged=tuple(unchanged),
            removed=tuple(path for path in ours if path not in files),
            backups={path: self._free_name(path) for path in theirs},
        )

    @property
    def bytes_to_write(self) -> int:
        return sum(len(self._files[path]) for path in self.changes.written)

    def check_room(self, blob_bytes: int) -> None:
        """Refuse if the new files and two copies of a blob of this size would not fit."""
        if not (room := self._disk.free_blocks()):
            return
        free, block_bytes = room

        def blocks(sizes: Iterable[int]) -> int:
            return sum(-(-size // block_bytes) for size in sizes)

        backups = self.changes.backups
        needed = blocks(len(self._files[path]) for path in self.changes.written)
        needed += blocks(blob_bytes for c in COPIES if c in backups or c not in self._present)
        needed -= blocks(old.size for path, old in self._old.items() if path not in backups)
        if self.changes.written and (short := needed + _SPARE_BLOCKS - free) > 0:
            raise DeviceError(f"{FULL} (it needs {short * block_bytes:,} bytes more)")

    def apply(self, progress: Callable[[int], None] | None = None) -> None:
        """Make the changes. `progress` is called with the size of each piece written."""
        disk, changes = self._disk, self.changes
        for path in sorted({*self._old, *changes.backups}, key=lambda path: (path != MAIN, path)):
            if path in changes.backups:
                disk.rename(path, changes.backups[path])
            else:
                disk.remove(path)
        # Replace the list only after the old files are gone, so that a flash that is cut off
        # leaves no file of ours unlisted.
        listing = "".join(
            f"{Fingerprint.of(data).crc:08x} {path}\n" for path, data in self._files.items()
        ).encode()
        if listing != self._listing:
            disk.write(LIST, listing)
        for folder in self._folders:
            if folder not in self._present:
                disk.make_folder(folder)
        for path in changes.written:
            disk.write(path, self._files[path], progress)

    def _foreign_data_files(self) -> list[str]:
        """Files that have the name of our list or of a stored blob, but other content."""
        foreign = [] if _OUR_LIST.fullmatch(self._listing) else [LIST]
        return foreign + [
            copy
            for copy in COPIES
            if copy in self._present
            and not _BLOB_MAGIC.startswith(self._disk.read(copy, len(_BLOB_MAGIC)))
        ]

    def _is_ours(self, path: str, found: Fingerprint) -> bool:
        """Whether the file may go: it is ours, or only the placeholder of a new pyboard."""
        from_mip = read_modules().get(path.removeprefix(f"{FOLDER}/").removesuffix(".py"), "")
        return (path, found.crc) in self._listed or found in (
            Fingerprint.of(self._files.get(path, b"")[: found.size]),
            Fingerprint.of(from_mip.encode()),
            Fingerprint.of(_PYBOARD_FACTORY_MAIN),
        )

    def _free_name(self, path: str) -> str:
        names = (f"{path}.bak{number if number > 1 else ''}" for number in count(1))
        return next(name for name in names if not self._disk.kinds([name]))
