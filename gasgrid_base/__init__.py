"""What the gas side and the power side both need, so that neither imports the other."""

from gasgrid_base.faults import Fault, InputError

__all__ = ["Fault", "InputError"]
