"""`gasgrid.power` under the name that it was first released with."""

from gasgrid.power import *  # noqa: F403
from gasgrid.power import __all__ as __all__
