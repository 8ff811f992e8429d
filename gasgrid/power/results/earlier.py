"""An earlier result, read back as the start of a search."""

from pydantic import ValidationError

from gasgrid.power.dispatch.earlier import Earlier
from gasgrid.power.grid.model import Model
from gasgrid.power.options import DcLinkSetPoint, UnitSetPoint
from gasgrid.power.results.models import DispatchResult
from gasgrid.power.screening.given_set_points import given_dispatch
from gasgrid_base.faults import InputError


def as_start(result: DispatchResult, model: Model) -> Earlier | None:
    """For the units and links that still run. None if it has no dispatch, or does not fit this grid."""
    units, links = model.units, model.dc_links
    running = {name for name, runs in zip(units.ids, units.running, strict=True) if runs}
    carrying = {name for name, end in zip(links.ids, links.sending, strict=True) if units.running[end]}
    try:
        set_points = [
            UnitSetPoint(id=unit.id, p_mw=unit.p_mw, q_mvar=unit.q_mvar, vm_pu=unit.vm_pu or None)
            for unit in result.units
            if unit.id in running
        ]
        flows = [DcLinkSetPoint(**link.model_dump()) for link in result.dc_links if link.id in carrying]
        dispatch = given_dispatch(model, set_points, flows)
    except (InputError, ValidationError):
        return None
    troubled = {each.event for each in result.binding_constraints}
    violated = {event.id for event in result.events if event.status in ("violated", "collapsed")}
    return Earlier(dispatch, frozenset(troubled | violated), not violated) if set_points else None
