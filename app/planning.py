"""`gasgrid.planning` under the name that it was first released with."""

from gasgrid.planning import *  # noqa: F403
from gasgrid.planning import __all__ as __all__
