"""Filling a pandapower table from plain columns, with pandapower's defaults for those not given."""

import copy
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pandapower.create import create_empty_network

_SWITCHED_ON = {"in_service": True, "scaling": 1.0}
_TAPS = {"tap_dependency_table": False}
_PHASES = {name: 0.0 for phase in "abc" for name in (f"p_{phase}_mw", f"q_{phase}_mvar")}
DEFAULTS: dict[str, dict[str, Any]] = {
    "bus": {"in_service": True, "type": "b"},
    "load": _SWITCHED_ON | {"q_mvar": 0.0} | {f"const_{a}_{b}_percent": 0.0 for a in "zi" for b in "pq"},
    "sgen": _SWITCHED_ON | {"q_mvar": 0.0},
    "storage": _SWITCHED_ON | {"q_mvar": 0.0},
    "gen": _SWITCHED_ON | {"slack": False, "slack_weight": 0.0, "controllable": True},
    "ext_grid": {"in_service": True, "va_degree": 0.0, "slack_weight": 1.0},
    "shunt": {"in_service": True, "p_mw": 0.0, "step": 1, "max_step": 1, "step_dependency_table": False},
    "ward": {"in_service": True},
    "xward": {"in_service": True, "slack_weight": 0.0},
    "asymmetric_load": _SWITCHED_ON | _PHASES,
    "asymmetric_sgen": _SWITCHED_ON | _PHASES,
    "motor": _SWITCHED_ON | {"loading_percent": 100.0, "efficiency_percent": 100.0},
    "line": {"in_service": True, "g_us_per_km": 0.0, "df": 1.0, "parallel": 1},
    "trafo": _TAPS | {"in_service": True, "df": 1.0, "parallel": 1, "shift_degree": 0.0},
    "trafo3w": _TAPS | {"in_service": True, "shift_mv_degree": 0.0, "shift_lv_degree": 0.0, "tap_at_star_point": False},
    "impedance": {"in_service": True} | dict.fromkeys(("gf_pu", "bf_pu", "gt_pu", "bt_pu"), 0.0),
    "dcline": {"in_service": True, "loss_percent": 0.0, "loss_mw": 0.0},
    "switch": {"closed": True, "z_ohm": 0.0},
    "poly_cost": {
        f"c{a}{b}": 0.0 for a, u in (("p", "mw"), ("q", "mvar")) for b in ("0_eur", f"1_eur_per_{u}", f"2_eur_per_{u}2")
    },
    "pwl_cost": {"power_type": "p"},
}


@cache
def _blank_net() -> Any:
    return create_empty_network(add_stdtypes=False)


def empty_net(sn_mva: float, f_hz: float = 50.0) -> Any:
    """A copy, which takes a fraction of the time that pandapower needs to build one."""
    net = copy.deepcopy(_blank_net())
    net.sn_mva, net.f_hz = sn_mva, f_hz
    return net


def fill_table(net: Any, table: str, index: Any = None, /, **columns: Any) -> None:
    """Replace the table. A column is a sequence or one value for all rows."""
    empty, given = net[table].iloc[:0], {k: v.to_numpy() if hasattr(v, "to_numpy") else v for k, v in columns.items()}
    count = max((len(values) for values in given.values() if isinstance(values, np.ndarray | list)), default=0)
    if count == 0:
        net[table] = empty
        return
    frame = pd.DataFrame(given, index=pd.Index(range(count) if index is None else index, dtype=np.int64))
    for name in dict.fromkeys([*empty.columns, *DEFAULTS[table]]):
        kind = empty[name].dtype if name in empty else np.asarray(DEFAULTS[table][name]).dtype
        default = DEFAULTS[table].get(name, False if kind.kind == "b" else None)
        values = frame[name].astype(object) if name in frame else pd.Series(default, frame.index, object)
        frame[name] = pd.Series(np.where(values.isna(), default, values), frame.index, object).astype(kind)
    net[table] = frame


def frame_of(records: list[Any]) -> Any:
    """One row for each dataclass."""
    return pd.DataFrame(map(vars, records))


def stated_columns(records: Any, columns: dict[str, str]) -> dict[str, Any]:
    """Of these columns of the net, each with the records' field for it, those that any record fills."""
    return {name: records[field] for name, field in columns.items() if records[field].notna().any()}
