"""Make a figure without a window, and save it."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from offline_tool.errors import InputError
from offline_tool.files.atomic import check_writable, write_atomically

# Without a date the same picture gives the same file.
_METADATA: dict[str, dict[str, str | None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=120, layout="constrained")


def check_picture_path(path: Path) -> None:
    """Refuse what `save_figure` would, before the work is done."""
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"cannot draw into {path}: end its name in {' or '.join(_METADATA)}")
    check_writable(path)


def save_figure(figure: Figure, path: Path) -> None:
    check_picture_path(path)
    suffix, picture = path.suffix.lower(), io.BytesIO()
    figure.savefig(picture, format=suffix[1:], metadata=_METADATA[suffix])
    write_atomically(path, picture.getvalue())
