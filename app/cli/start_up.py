"""What makes the command's own process start sooner. A program that imports gasgrid gets none of it."""

import atexit
import gc
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# These import all their subpackages, and with those scipy.stats, plotly, networkx and database drivers.
_EAGER_PACKAGES = ("pandapower", "pandapower.plotting")


@contextmanager
def quick_imports(first_word: str | None) -> Iterator[None]:
    """What is imported lives as long as the process, so the collector need not search it: now, later, or at exit."""
    if first_word == "power":  # not the service, whose threads could meet a package that is half imported
        for name in _EAGER_PACKAGES:
            defer_package(name)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)


def defer_package(name: str) -> None:
    """Its modules can be imported one by one. Its `__init__` runs when one of its own names is first asked for."""
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec is None or spec.loader is None:
        return
    package, loader = importlib.util.module_from_spec(spec), spec.loader

    def finish_import(attribute: str) -> Any:
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = finish_import
    sys.modules[name] = package
    parent, _, child = name.rpartition(".")
    if parent:
        setattr(sys.modules[parent], child, package)
