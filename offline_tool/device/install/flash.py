"""Install the firmware and a blob, restart, and verify."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass

from firmware import reasons
from firmware.store import COPIES
from offline_tool.blob.reader import Blob
from offline_tool.blob.refusals import explain
from offline_tool.device.channel import BOOT_S, Channel, NoAnswerError, RefusedError
from offline_tool.device.install.build import Duty, build_files
from offline_tool.device.install.disk import Disk, SmallDisk
from offline_tool.device.install.interpreter import Interpreter, ask_interpreter, choose_board
from offline_tool.device.install.sync import Changes, Sync
from offline_tool.device.node import Node, Progress
from offline_tool.device.port import Port
from offline_tool.device.profiles import Board
from offline_tool.device.repl import Repl
from offline_tool.errors import D2DError, DeviceError, InputError

Bar = Callable[[str, int], AbstractContextManager[Progress | None]]
"""Opens a progress bar with a label and a total."""

_NOT_RUNNING = f"the blob is stored but not running: {explain(reasons.NO_MEMORY)}"
_TUPLE_BYTES = 32  # A band or an entry in the heap of a 32-bit board.


def _no_bar(label: str, total: int) -> AbstractContextManager[None]:
    return nullcontext()


@dataclass(frozen=True)
class Installed:
    board: Board
    interpreter: Interpreter
    changes: Changes
    node: Node


def flash(
    port: Port,
    blob: Blob | None = None,
    board: Board | None = None,
    duty: Duty = Duty(),  # noqa: B008 (frozen)
    bar: Bar = _no_bar,
    on_backup: Callable[[str, str], None] | None = None,
) -> Installed:
    """Without a blob, the board keeps the one it has. `on_backup` hears each old and new name."""
    repl = Repl(port)
    try:
        interpreter = ask_interpreter(repl)
        board = choose_board(interpreter, board)
        if blob:
            _check_fit(blob, board)
        disk = SmallDisk(repl) if board.profile.small else Disk(repl)
        sync = Sync(disk, build_files(board, interpreter, duty))
        sync.check_room(len(blob.data) if blob else 0)
    except D2DError:
        with suppress(D2DError):
            repl.leave()  # Nothing has changed, so let the board carry on.
        raise

    for old, new in sync.changes.backups.items():
        if on_backup:
            on_backup(old, new)
    with bar("Writing the firmware", sync.bytes_to_write) as progress:
        sync.apply(progress)
    if blob and board.profile.small:
        _store_by_repl(disk, blob)
    node = start(port, repl)
    if blob and {node.identity.checksum, *node.stored()} != {blob.checksum}:
        if board.profile.small:
            raise DeviceError(_NOT_RUNNING)
        with bar("Sending the blob", len(blob.data)) as progress:
            node.push(blob.data, progress)
    return Installed(board, interpreter, sync.changes, node)


def push(node: Node, blob: Blob, progress: Progress | None = None) -> bool:
    """Give the node a new blob. False if it took a restart, as on a board too small for uploads."""
    try:
        node.push(blob.data, progress)
    except RefusedError as refused:
        if refused.reason != reasons.UNKNOWN_COMMAND:
            raise
    else:
        return True
    port = node.channel.port
    repl = Repl(port)
    try:
        _check_fit(blob, choose_board(ask_interpreter(repl), None))
        _store_by_repl(SmallDisk(repl), blob)
    finally:
        start(port, repl)
    if node.hello().checksum != blob.checksum:
        raise DeviceError(_NOT_RUNNING)
    return False


def start(port: Port, repl: Repl) -> Node:
    """Leave the REPL through a soft reset, and wait for the node."""
    repl.leave()
    try:
        return Node(Channel(port), BOOT_S)
    except NoAnswerError:
        raise DeviceError(
            f"no node started on {port.name}: run `d2d flash`, or see why with "
            "`mpremote run` and the board's main.py"
        ) from None


def _check_fit(blob: Blob, board: Board) -> None:
    profile, table = board.profile, blob.table
    entries = sum(len(band.entries) for band in table.bands)
    ram = _TUPLE_BYTES * (len(table.bands) + entries) + 4 * len(table.alice_levels)
    if profile.max_table_ram and ram > profile.max_table_ram:
        why = f"its table needs {ram} bytes of RAM, of {profile.max_table_ram}; "
        why += "solve again with fewer `bands` or `rates` (4 × 4 fits)"
    elif len(blob.data) > profile.max_blob_bytes:
        why = explain(reasons.TOO_LARGE, profile.max_blob_bytes)
    else:
        return
    raise InputError(f"the blob does not fit {board.name}: {why}")


def _store_by_repl(disk: Disk, blob: Blob) -> None:
    """As `firmware.store.save`: the copy that the node would load is written last."""
    present = disk.names()
    stored = {name: disk.read(name) if name in present else b"" for name in COPIES}
    try:
        Blob.parse(stored[COPIES[0]])
        order = COPIES[::-1]
    except InputError:
        order = COPIES
    for name in order:
        if stored[name] != blob.data:
            disk.write(name, blob.data)
