"""`d2d restart`"""

from contextlib import closing

from offline_tool.cli.ports import PortOption


def restart(port: PortOption = None) -> None:
    """Reset a node, or start one that has been stopped."""
    from offline_tool.device.install import startup
    from offline_tool.device.port import Port

    with closing(Port(port)) as opened:
        checksum = startup.restart(opened).identity.checksum
    print("the node is back, " + ("with no blob" if checksum is None else f"with {checksum:08x}"))
