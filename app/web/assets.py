"""The files that a browser is given. Plotly's comes from its Python package, so nothing is fetched from elsewhere."""

from functools import cache
from importlib.resources import files

MEDIA_TYPES = {"js": "text/javascript", "css": "text/css", "html": "text/html", "svg": "image/svg+xml"}
FIGURES = ("plotly.js", "dom.js", "charts.js", "gas.js", "power.js", "hours.js", "plans.js")


@cache
def assets() -> dict[str, bytes]:
    own = {each.name: each.read_bytes() for each in files(__package__).joinpath("static").iterdir()}
    return own | {"plotly.js": files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()}
