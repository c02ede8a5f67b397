"""Start a board's node, and find out why if none starts."""

from contextlib import suppress

from offline_tool.device.board_errors import last_error, meaning_of
from offline_tool.device.channel import PROMPT, Channel, NoAnswerError
from offline_tool.device.install.build import MAIN
from offline_tool.device.install.clashes import has_changed_directory, replaced_built_ins
from offline_tool.device.install.disk import Disk, SmallDisk
from offline_tool.device.install.sources import PACKAGE
from offline_tool.device.node import Node
from offline_tool.device.port import Port, quote
from offline_tool.device.repl import NoReplError, Repl
from offline_tool.errors import DeviceError

_CONTACT_S = 2.0  # How long `restart` looks for a running node before it tries the REPL.
# To find out why no node started, Ctrl-C is tried for this long, and each reply gets this share of
# its usual limit. Larger values find the cause more often, but the error must come within 30 s.
_DIAGNOSIS_S = 2.5
_DIAGNOSIS_SHARE = 0.2


def start(port: Port, repl: Repl) -> Node:
    """Leave the REPL through a soft reset, and wait for the node."""
    repl.leave()
    try:
        return Node(Channel(port), repl.reply_limit_s)
    except NoAnswerError:
        raise _no_node_error(port) from None


def restart(port: Port) -> Node:
    """Reset the node on `port`, or start it if something else is running there."""
    try:
        node = Node(Channel(port), _CONTACT_S)
    except NoAnswerError:
        return start(port, Repl(port, fresh=False))
    port.heard = b""
    try:
        node.restart()
    except NoAnswerError:
        raise _no_node_error(port) from None
    return node


def _no_node_error(port: Port) -> DeviceError:
    return DeviceError(f"no node started on {port.name}: {_why_no_node(port)}")


def _why_no_node(port: Port) -> str:
    """Read what the board printed as it booted, then stop it and look at its files."""
    heard = port.heard
    raised = last_error(heard.decode(errors="replace"))
    try:
        repl = Repl(port, fresh=False, limit_s=_DIAGNOSIS_S)
    except NoReplError:
        if raised:
            return (
                f"the board raised {raised[0]} in {_describe_traceback(raised[1])}: mend that file"
            )
        return (
            f"its boot.py or {MAIN} neither ends nor stops for Ctrl-C ({quote(heard)}): "
            "start the board without them as docs/boards.md says"
        )
    repl.reply_limit_s *= _DIAGNOSIS_SHARE
    # A micro:bit scrolls an error across its display before it shows the prompt.
    if PROMPT in heard or raised:
        return _why_it_ended(raised, repl)

    _, places = last_error(port.heard.decode(errors="replace")) or ("", [])
    with suppress(DeviceError):
        repl.leave()  # The program may only be slow, so let it carry on.
    stuck = (
        f"it was still in {_describe_traceback(places)}"
        if places
        else f"boot.py or {MAIN} does not end"
    )
    if places and places[0].startswith(MAIN) and PACKAGE not in places[-1]:
        return f"{stuck} ({quote(heard)}): `d2d flash` installs the node and keeps your {MAIN}"
    return f"{stuck} ({quote(heard)}): make that code end sooner, or remove it"


def _why_it_ended(raised: tuple[str, list[str]] | None, repl: Repl) -> str:
    """`raised` is the error that the board printed, and the places in its traceback."""
    has_folders = repl.value("hasattr(__import__('sys'),'path')", repl.reply_limit_s)
    disk = Disk(repl) if has_folders else SmallDisk(repl)
    directory, _ = disk.import_path()
    has_main, replaced = disk.kinds([MAIN]), replaced_built_ins(disk)
    is_elsewhere = has_changed_directory(disk)
    repl.leave()
    if not raised:
        if has_main:
            return f"its {MAIN} ended without starting one: `d2d flash` installs the node"
        if not is_elsewhere:
            return f"it has no {MAIN}: `d2d flash` installs the node"
        return (
            f"there is no {MAIN} in its working directory, {directory}: "
            "run `d2d flash`, but first take any os.chdir out of boot.py"
        )

    error, places = raised
    if places and places[0].startswith("boot.py"):
        cure = "mend boot.py, or remove it"
    elif replaced:
        cure = f"{', and '.join(replaced)}: rename it"
    else:
        cure = meaning_of(error) or (
            f"mend that file if it is yours, or else run `d2d flash` (the board is in {directory})"
        )
    return f"the board raised {error} in {_describe_traceback(places)}; {cure}"


def _describe_traceback(places: list[str]) -> str:
    """The innermost place of a traceback, and the start-up file that led there."""
    if len(places) > 1:
        return f"{places[-1]}, reached from {places[0]}"
    return places[0] if places else "its start-up code"
