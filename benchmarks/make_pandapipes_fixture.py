"""Writes the pandapipes net, and pandapipes' own pressures, that the tests compare with. Run it in .venv-peer."""

import json
from pathlib import Path

import pandapipes as pp
from pandapipes.component_models.component_toolbox import p_correction_height_air

FIXTURES = Path(__file__).parents[1] / "tests" / "fixtures"

net = pp.create_empty_network("ring", fluid="hgas", add_stdtypes=False)
heights = [0, 120, 40, 40, 300, 10, 10, 10, 60]
for number, height in enumerate(heights):
    pp.create_junction(net, 50, 283.15, height_m=height, name=f"J{number}", geodata=(number, height / 100))
for start, end, km, mm in (
    (0, 1, 40, 500),
    (1, 2, 30, 400),
    (0, 2, 65, 450),
    (3, 4, 50, 400),
    (4, 5, 25, 350),
    (7, 8, 9, 300),
):
    pp.create_pipe_from_parameters(
        net, start, end, km, inner_diameter_mm=mm, k_mm=0.05, loss_coefficient=4 * (start == 1)
    )
pp.create_ext_grid(net, 0, 60, 283.15)
pp.create_compressor(net, 2, 3, 1.15)
pp.create_valve(net, 5, 6, "ju", inner_diameter_mm=350)
pp.create_valve(net, 1, 4, "ju", inner_diameter_mm=350, opened=False)
pp.create_pressure_control(net, 6, 7, 7, 25)
for junction, flow in ((1, 14), (4, 9), (8, 6)):
    pp.create_sink(net, junction, flow, scaling=1.1)
pp.create_source(net, 5, 2)
pp.create_mass_storage(net, 2, 3)
pp.to_json(net, str(FIXTURES / "ring-pandapipes.json"))
pp.pipeflow(net, tol_p=1e-9, tol_m=1e-9, max_iter_hyd=100)
absolute_kpa = 100 * (net.res_junction.p_bar + p_correction_height_air(net.junction.height_m))
pressures = dict(zip(net.junction.name, absolute_kpa, strict=True))
(FIXTURES / "ring-pandapipes-pressures.json").write_text(json.dumps(pressures, indent=1) + "\n")
