"""A board's folder, as a user would write it."""

from offline_tool.device.profiles import load_board


def board_folder(parent, keys="", extends="unix", name="mine", **modules):
    folder = parent / name
    folder.mkdir()
    (folder / "board.toml").write_text(f'extends = "{extends}"\n{keys}', encoding="utf-8")
    for module, source in modules.items():
        (folder / f"{module}.py").write_text(source, encoding="utf-8")
    return load_board(str(folder))
