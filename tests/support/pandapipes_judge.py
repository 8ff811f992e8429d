"""Seeded random nets, solved by pandapipes. It runs in .venv-peer: FIRST_SEED COUNT, and prints one net a line."""

import json
import random
import sys
import warnings

import pandapipes as pp
from pandapipes.component_models.component_toolbox import p_correction_height_air
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged

# One net in ten has one of these, which must come back as the gap of that name.
ODDITIES = ("friction-model", "temperature")


def build(seed):
    """A meshed core with branches behind compressors, regulators and valves."""
    rng = random.Random(seed)
    net = pp.create_empty_network(fluid=rng.choice(["hgas", "lgas", "methane", "hydrogen"]), add_stdtypes=False)
    kelvin, bar = rng.uniform(275, 300), rng.uniform(30, 70)
    scale = bar / 50 * (0.3 if net.fluid.name == "hydrogen" else 1)

    def junction(height=None, **more):
        height = rng.uniform(0, 300) if height is None else height
        return pp.create_junction(net, bar, kelvin, height_m=height, index=3 * len(net.junction) + 1, **more)

    def pipe(start, end, **more):
        size = {"inner_diameter_mm": rng.uniform(350, 700), "k_mm": rng.uniform(0.01, 0.2)}
        fittings = {"loss_coefficient": rng.choice([0, 0, 8]), "sections": rng.choice([1, 4])}
        return pp.create_pipe_from_parameters(net, start, end, rng.uniform(3, 40), **size, **fittings, **more)

    def sink(at, **more):
        pp.create_sink(net, at, scale * rng.uniform(1, 7), scaling=rng.uniform(0.5, 1.2), **more)

    core = [junction()]
    for _ in range(rng.randint(3, 10)):
        core.append(junction())
        pipe(rng.choice(core[:-1]), core[-1])
        sink(core[-1], in_service=rng.random() > 0.15)
    for _ in range(rng.randint(1, 4)):
        start, end = rng.sample(core, 2)
        loop = pipe(start, end, in_service=rng.random() > 0.2)
        if net.pipe.in_service[loop] and rng.random() < 0.4:
            pp.create_valve(net, rng.choice([start, end]), loop, "pi", 400, rng.random() > 0.5, rng.choice([0.1, 5]))
    pp.create_ext_grid(net, core[0], bar, kelvin)
    if rng.random() < 0.4:
        pp.create_ext_grid(net, core[-1], bar * 0.98, kelvin, type="p", in_service=rng.random() > 0.3)
    pp.create_source(net, rng.choice(core), scale * rng.uniform(-1, 3))
    pp.create_mass_storage(net, rng.choice(core), scale * rng.uniform(-2, 2))
    pp.create_valve(net, *rng.sample(core, 2), "ju", 300, opened=False)
    for kind in rng.sample(["compressor", "regulator", "idle regulator", "valve", "throttle", "dead"], 4):
        start = rng.choice(core)
        near, far = junction(net.junction.height_m[start]), junction(in_service=kind != "dead")
        if kind == "compressor":
            pp.create_compressor(net, start, near, rng.uniform(1.05, 1.4))
        elif kind.endswith("regulator"):
            pp.create_pressure_control(net, start, near, near, bar * 0.5, control_active=kind == "regulator")
        else:
            pp.create_valve(net, start, near, "ju", 200, loss_coefficient=20 * (kind == "throttle"))
        pipe(near, far, in_service=kind != "dead")
        sink(far)
    oddity = rng.choice(ODDITIES) if seed % 10 == 9 else None
    if oddity == "friction-model":
        pp.set_user_pf_options(net, friction_model="swamee-jain")
    elif oddity == "temperature":
        net.junction.loc[core[1], "tfluid_k"] += 30
    return net, oddity


def judged(seed):
    net, oddity = build(seed)
    saved = pp.to_json(net)
    try:
        pp.pipeflow(net, tol_p=1e-8, tol_m=1e-7, max_iter_hyd=200, use_numba=False)
    except PipeflowNotConverged:
        return {"seed": seed, "net": saved, "kpa": None}
    kpa = 100 * (net.res_junction.p_bar + p_correction_height_air(net.junction.height_m))
    flows = net.res_pipe.mdot_from_kg_per_s.fillna(0)
    return {"seed": seed, "net": saved, "gap": oddity, "kpa": kpa.dropna().to_dict(), "kg_per_s": flows.to_dict()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first, count = map(int, sys.argv[1:])
    for each in range(first, first + count):
        print(json.dumps(judged(each)))
