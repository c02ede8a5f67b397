"""`d2d restart`"""

from contextlib import closing

from offline_tool.cli.ports import PortOption


def restart(port: PortOption = None) -> None:
    """Reset a node, or start one that Ctrl-C or mpremote has stopped."""
    from offline_tool.device.channel import Channel, NoAnswerError
    from offline_tool.device.install.flash import start
    from offline_tool.device.node import Node
    from offline_tool.device.port import Port
    from offline_tool.device.repl import Repl

    with closing(Port(port)) as opened:
        try:
            node = Node(Channel(opened), deadline_s=2)
        except NoAnswerError:
            node = start(opened, Repl(opened, fresh=False))
        else:
            node.restart()
    checksum = node.identity.checksum
    print("the node is back, " + ("with no blob" if checksum is None else f"with {checksum:08x}"))
