"""The example studies that ship with gasgrid."""

from importlib.resources import files


def example(name: str) -> bytes:
    return files(__name__).joinpath(name).read_bytes()
