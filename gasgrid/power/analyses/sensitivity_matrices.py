"""PTDF, LODF and voltage sensitivities, in the grid's own names."""

import numpy as np

from gasgrid.power.flow.factors import AcFactors, DcFactors
from gasgrid.power.flow.powerflow import PowerFlow
from gasgrid.power.grid.costs import REACTIVE_COSTS
from gasgrid.power.grid.identity import Unresolved
from gasgrid.power.grid.model import Model, build_model
from gasgrid.power.grid.net import Grid
from gasgrid.power.options import SensitivityOptions
from gasgrid.power.results.models import Matrix, SensitivityResult
from gasgrid.power.screening.given_set_points import given_dispatch
from gasgrid_base.arrays import Floats
from gasgrid_base.faults import Faults, refusal
from gasgrid_base.gaps import reviewed
from gasgrid_base.limits import MAX_MATRIX_CELLS


def monitored(grid: Grid, options: SensitivityOptions) -> tuple[Model, dict[str, int], dict[str, int]]:
    """The model, and the positions of the branches and buses asked for."""
    model, faults = build_model(grid), Faults()
    branch_position = {name: b for b, name in enumerate(model.branch_ids)}
    chosen: dict[str, dict[str, int]] = {}
    for field, known, directory in (
        ("branches", branch_position, model.branches),
        ("buses", model.bus_position, model.buses),
    ):
        asked = getattr(options, field)
        chosen[field] = dict(known) if asked is None else {}
        for name in asked or ():
            try:
                own = name if field == "branches" and name in known else directory.ids[directory.find(name)]
                chosen[field][name] = known[own]
            except Unresolved as error:
                faults.add("options", field, str(error))
            except KeyError:
                faults.add("options", field, f"the grid has no {name!r} in service")
        if len(chosen[field]) * max(model.size, len(branch_position)) > MAX_MATRIX_CELLS:
            faults.add("options", field, f"over the limit of {MAX_MATRIX_CELLS:,} cells in a matrix; name fewer")
    faults.raise_any()
    return model, chosen["branches"], chosen["buses"]


def sensitivities(grid: Grid, options: SensitivityOptions | None = None) -> SensitivityResult:
    """PTDF and LODF of the DC model, and voltage sensitivities at the grid file's own dispatch.

    Each matrix of the result has a row for each branch or bus that `options` names, or for all of them.

    Raises `InputError` for an unknown name, a matrix over the limit of cells, or a dispatch with no AC solution.

        ptdf = sensitivities(read_grid("grid14.m"), SensitivityOptions(branches=["1-2"])).ptdf
    """
    options = options or SensitivityOptions()
    model, chosen, buses = monitored(grid, options)
    branches, rows = list(chosen), list(chosen.values())
    state = PowerFlow(model, given_dispatch(model, []), slack_only=True, unlimited=model.units.regulates).normal
    if state is None:
        raise refusal("grid", "", "no AC solution was found for the grid's own dispatch")
    dc, ac = DcFactors(model), AcFactors(model, state)
    responses, columns = [ac.voltage(at) for at in buses.values()], list(model.bus_position.values())

    def by_bus(rows: list[str], values: Floats) -> Matrix:
        return Matrix(
            rows=rows, columns=list(model.bus_position), values=values.reshape(-1, model.size)[:, columns].tolist()
        )

    everything = range(len(model.branch_ids))
    lodf = np.hstack([np.zeros((len(rows), 0)), *(dc.lodf(everything[k : k + 256])[rows] for k in everything[::256])])
    return SensitivityResult(
        ptdf=by_bus(branches, dc.ptdf(rows)),
        lodf=Matrix(
            rows=branches,
            columns=model.branch_ids,
            values=[[None if v != v else v for v in row] for row in lodf.tolist()],
        ),
        voltage_per_mw=by_bus(list(buses), np.array([each.by_p for each in responses]) / model.base_mva),
        voltage_per_mvar=by_bus(list(buses), np.array([each.by_q for each in responses]) / model.base_mva),
        gaps=reviewed([each for each in model.gaps if each.code not in (REACTIVE_COSTS, "unrated")], options.accept),
        notes=list(model.notes),
    )
