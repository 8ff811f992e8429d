"""Every field of a MATPOWER case, after its `caseformat` and `idx_` files, and what becomes of it."""

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Unmodelled, fields

PQ, PV, SWING, ISOLATED = 1, 2, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

_RESULT = NoEffect("a result of an earlier run")
_BRANCH = "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax"
_COST = fields(("model", MODELLED), ("startup shutdown", NoEffect("nothing is started or stopped")), ("n", MODELLED))

COLUMNS: dict[str, Fields] = {
    "bus": fields(
        ("bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin", MODELLED),
        ("lam_P lam_Q mu_Vmax mu_Vmin", _RESULT),
    ),
    "gen": fields(
        ("bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max", MODELLED),
        ("ramp_agc ramp_10 ramp_30 ramp_q apf", NoEffect("MATPOWER's own power flow and OPF do not use it")),
        ("mu_Pmax mu_Pmin mu_Qmax mu_Qmin", _RESULT),
    ),
    "branch": fields((_BRANCH, MODELLED), ("Pf Qf Pt Qt mu_Sf mu_St mu_angmin mu_angmax", _RESULT)),
    "ne_branch": fields((f"{_BRANCH} construction_cost", MODELLED)),
    "gencost": _COST,
    "dcline": fields(
        ("fbus tbus status Pf", MODELLED),
        ("Pt", _RESULT),
        ("Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1", MODELLED),
        ("mu_Pmin mu_Pmax mu_QminF mu_QmaxF mu_QminT mu_QmaxT", _RESULT),
    ),
    "dclinecost": _COST,  # a gap, unless it is zero
    "if.map": fields(("ifnum branchidx", MODELLED)),
    "if.lims": fields(("ifnum lower upper", MODELLED)),
}

LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "ne_branch": 14, "gencost": 4, "dcline": 17, "dclinecost": 4}
LEAST_COLUMNS |= {"if.map": 2, "if.lims": 3}

ENTRIES = fields(
    (f"baseMVA {' '.join(COLUMNS)}", MODELLED),
    ("version", NoEffect("version 1 only lacks the later columns")),
    ("areas", NoEffect("it names a price reference for each area")),
    ("name casename bus_name gen_name branch_name gentype genfuel bus_coords bus_geo", NoEffect("it only describes")),
    ("branch_length", NoEffect("the impedances are given whole")),
    ("if.P if.mu if.mu.l if.mu.u", _RESULT),
    ("order et success iterations f x mu om var nle nli nln lin qdc nlc cost raw g dg df d2f", _RESULT),
    ("if", Unmodelled("interface-limits", "only its tables map and lims are read", ())),
    ("reserves", Unmodelled("reserves", "reserve requirements are not enforced", ())),
    ("A l u N fparm H Cw z0 zl zu userfcn user_constraints", Unmodelled("user-constraints", "not enforced", ())),
    ("softlims", NoEffect("limits stay hard, which is stricter")),
    ("busdc convdc branchdc dcbus dcconv dcbranch", Unmodelled("dc-link", "DC grids are left out", ())),
)
"""The case's own entries. One with parts that is not listed, such as `reserves.req`, goes by its first."""
