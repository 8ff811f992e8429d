"""`gasgrid.exchange` under the name that it was first released with."""

from gasgrid.exchange import *  # noqa: F403
from gasgrid.exchange import __all__ as __all__
