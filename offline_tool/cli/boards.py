"""`d2d boards`"""

from offline_tool.cli.console import print_json
from offline_tool.cli.options import JsonOption


def boards(as_json: JsonOption = False) -> None:
    """List the known boards, and what has been run on each."""
    from offline_tool.device.profiles import known_boards

    known = known_boards()
    if as_json:
        print_json([{"name": b.name} | b.profile.model_dump(mode="json") for b in known])
        return
    width = max(len(board.name) for board in known)
    for board in known:
        profile = board.profile
        print(f"{board.name:{width}}  {profile.title}, {profile.architecture}")
        print(f"{'':{width}}  {profile.tested}")
