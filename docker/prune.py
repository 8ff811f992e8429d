"""Deletes from the environment that runs it what gasgrid never loads. The image's build then runs the demo."""

import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

PACKAGES = Path(sysconfig.get_path("purelib"))
UNUSED = (
    "*/**/tests",
    "tornado/test",
    "pip",
    "pip-*",
    "pandapower/networks/**/*.json",  # its sample grids
    "plotly/graph_objs/*/",  # only plotly.min.js is used, by the console
    "plotly/labextension",
    "plotly/package_data/datasets",
    "plotly/package_data/widgetbundle.js",
    "casadi/*.a",
    "casadi/*.la",
    "casadi/include/[!l]*",  # `licenses` stays
)
# CasADi ships some forty solvers, and each library under up to three names.
CASADI_LOADS = (
    "_casadi.so",
    "libcasadi_nlpsol_ipopt.so",
    "libcasadi_interpolant_*.so",
    "libcasadi_linsol_*.so",
    "libcasadi_rootfinder_*newton.so",
)


def delete(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def with_dependencies(libraries: list[Path]) -> set[Path]:
    listed = subprocess.run(["ldd", *libraries], capture_output=True, text=True, check=True).stdout
    return {Path(path).resolve() for path in [*libraries, *re.findall(r"=> (/\S+)", listed)]}


def main() -> None:
    for pattern in UNUSED:
        for path in list(PACKAGES.glob(pattern)):
            if path.name != "__pycache__":
                delete(path)
    casadi = PACKAGES / "casadi"
    needed = with_dependencies([path for pattern in CASADI_LOADS for path in casadi.glob(pattern)])
    for library in list(casadi.glob("*.so*")):
        if library.resolve() not in needed:
            delete(library)


if __name__ == "__main__":
    main()
