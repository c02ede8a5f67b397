"""Find the user's files, folders and modules whose names collide with the firmware's.

MicroPython imports from the entries of `sys.path` in order: usually the working directory, the
modules frozen into the image, and `lib`. Within one entry a folder wins over a `.py`, and a `.py`
over an `.mpy`. So a name of the user's can hide one of ours, and one of ours can hide theirs.
"""

import posixpath
import re
from collections.abc import Collection, Iterator

from firmware.store import COPIES
from offline_tool.device.install.build import FOLDER, MAIN
from offline_tool.device.install.disk import DIRECTORY, FILE, Disk
from offline_tool.device.install.sources import PACKAGE, read_modules

_FROZEN = ".frozen"
_LIB = posixpath.dirname(FOLDER)
# The built-in modules that a file of the same name replaces: MP_REGISTER_EXTENSIBLE_MODULE.
_REPLACEABLE = {
    *("array", "binascii", "collections", "errno", "hashlib", "heapq", "io", "json", "machine"),
    *("os", "platform", "random", "re", "select", "socket", "struct", "time"),
}
_IMPORT = re.compile(r"^\s*(?:import|from) (\w+)", re.MULTILINE)


def find_clashes(disk: Disk, paths: Collection[str]) -> list[str]:
    """A sentence for each thing that keeps our files at `paths` from being written or imported.

    A plain file of the user's at one of `paths` is not among them: `Sync` renames that.
    """
    folders = folders_of(paths)
    modules = {posixpath.splitext(path)[0] for path in paths if path.startswith(f"{FOLDER}/")}
    kinds = disk.kinds([*paths, *COPIES, *folders, *modules])
    clashes = []
    for path, kind in kinds.items():
        if kind == FILE and path in folders:
            clashes.append(f"your file {path} stands where the firmware needs a folder: rename it")
        elif kind == DIRECTORY and path in modules:
            clashes.append(f"your folder {path} would hide our module of that name: rename it")
        elif kind == DIRECTORY and path not in folders:
            clashes.append(f"your folder {path} stands where the firmware needs a file: rename it")
    return [*clashes, *_import_clashes(disk)] if FOLDER in folders else clashes


def folders_of(paths: Collection[str]) -> list[str]:
    """Every folder that `paths` need, each after the folder that holds it."""
    parts = [path.split("/") for path in paths]
    return sorted({"/".join(each[:depth]) for each in parts for depth in range(1, len(each))})


def _import_clashes(disk: Disk) -> Iterator[str]:
    directory, entries = disk.import_path()
    places = _search_folders(directory, entries)
    if _LIB not in places:
        yield (
            f"the board's working directory is {directory}, and {posixpath.join(directory, _LIB)} "
            f"is not on its sys.path, so {MAIN} would raise ImportError: take any os.chdir out of "
            "boot.py, or add that folder to sys.path there"
        )
        return
    is_before_ours = True
    for place in places:
        is_before_ours &= place != _LIB
        if place == _FROZEN:
            if is_before_ours and disk.is_frozen(PACKAGE):
                yield (
                    f"the board's image has a frozen `{PACKAGE}`, which would run in place of "
                    f"{FOLDER} and ignore its role and settings: change them in the image's "
                    "settings.py and use `d2d push`, or install an image without it"
                )
            continue
        for path in disk.kinds(_paths_of_module(place, PACKAGE)).keys() - {FOLDER}:
            if is_before_ours:
                yield f"your own {path} on the board would hide {FOLDER}: rename it first"
            else:
                yield f"{FOLDER} would hide your own {path} on the board: rename that first"


def replaced_built_ins(disk: Disk) -> list[str]:
    """A sentence for each file that the firmware would import in place of a built-in module.

    This is no reason to refuse: micropython-lib's `time` and `os` extend the built-in ones.
    """
    imported = {name for text in read_modules().values() for name in _IMPORT.findall(text)}
    modules = {
        path: name
        for place in _search_folders(*disk.import_path())
        for name in imported & _REPLACEABLE
        for path in _paths_of_module(place, name)
        if place != _FROZEN
    }
    return [
        f"your {path} replaces the built-in module `{modules[path]}`, which the node needs"
        for path in disk.kinds(modules)
    ]


def has_changed_directory(disk: Disk) -> bool:
    """Whether the board has left the directory that it boots in, whose `lib` is on `sys.path`."""
    directory, entries = disk.import_path()
    return directory != "/" and _LIB not in _search_folders(directory, entries)


def _search_folders(directory: str, entries: list[str]) -> list[str]:
    """The entries of `sys.path` without repeats, relative to `directory` where they lie in it."""
    inside = directory.rstrip("/") + "/"
    whole = (posixpath.normpath(posixpath.join(directory, entry)) for entry in entries)
    relative = ("" if path == directory else path.removeprefix(inside) for path in whole)
    return list(dict.fromkeys(relative))


def _paths_of_module(place: str, module: str) -> list[str]:
    return [posixpath.join(place, module + suffix) for suffix in ("", ".py", ".mpy")]
