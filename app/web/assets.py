"""The files that a browser is given. Plotly's comes from its Python package, so nothing is fetched from elsewhere."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

MEDIA_TYPES = {"js": "text/javascript", "css": "text/css", "html": "text/html", "svg": "image/svg+xml"}


@cache
def assets() -> dict[str, bytes]:
    """By their path below `static`."""
    own = dict(_files(files(__package__).joinpath("static")))
    return own | {"plotly.js": files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()}


def _files(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files(entry, f"{prefix}{entry.name}/")
        else:
            yield prefix + entry.name, entry.read_bytes()
