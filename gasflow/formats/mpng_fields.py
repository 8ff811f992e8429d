"""Every field of an MPNG gas case, in the column order of its `Functions/idx_*.m`."""

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Unmodelled, fields

_RESULT = NoEffect("a result, or the point from which MPNG's solver starts")
_PENALTY = NoEffect("it lets MPNG buy its way past a pressure limit, which here always holds")
_TRANSPORT = Unmodelled("transport-cost", "carrying gas costs nothing here, so the cheapest operation may differ")
_FUEL = Unmodelled("compressor-fuel", "fuel is proportional to power here")

SCALARS = fields(
    ("version", NoEffect("it describes the file")),
    ("pbase fbase wbase", NoEffect("MPNG scales by it inside; the case is in psia, MMSCFD and MW")),
    ("wey_percent", NoEffect("it smooths the pipe law for MPNG's solver")),
)
OTHER_TABLES = fields(("node.dem node.demcost", MODELLED), ("nodenames wellnames", NoEffect("labels"))) | SCALARS

CONNECTION = fields(
    ("interc.term interc.comp", MODELLED),
    ("version", NoEffect("it describes the file")),
    (
        "power.time power.demands.pd power.demands.qd power.cost power.sr power.energy power.UC power.ramp_time",
        NoEffect("it lays out MPNG's day on the grid; a study here takes the grid as its own file has it"),
    ),
)

COLUMNS: dict[str, Fields] = {
    "node.info": fields(
        ("NODE_I", MODELLED),
        ("NODE_TYPE", NoEffect("the table of wells says where they are")),
        ("PR PRMAX PRMIN", MODELLED),
        ("OVP UNP", _RESULT),
        ("COST_OVP COST_UNP", _PENALTY),
        ("GD", MODELLED),
        ("NGD", NoEffect("the width of node.dem")),
    ),
    "well": fields(
        ("WELL_NODE G", MODELLED),
        ("PW", NoEffect("MPNG never uses it: a well may have any pressure that its node may")),
        ("GMAX GMIN WELL_STATUS COST_G", MODELLED),
    ),
    "pipe": fields(
        ("F_NODE T_NODE", MODELLED), ("FG_O", _RESULT), ("K_O DIAM LNG FMAX_O FMIN_O", MODELLED), ("COST_O", _TRANSPORT)
    ),
    "comp": fields(
        ("F_NODE T_NODE TYPE_C", MODELLED),
        ("FG_C PC_C GC_C", _RESULT),
        ("RATIO_C B_C Z_C", MODELLED),
        ("ALPHA", _FUEL),
        ("BETA", MODELLED),
        ("GAMMA", _FUEL),
        ("FMAX_C", MODELLED),
        ("COST_C", _TRANSPORT),
    ),
    "sto": fields(
        ("STO_NODE", MODELLED),
        ("STO", _RESULT),
        ("STO_0", MODELLED),
        ("STOMAX", NoEffect("a store need not be filled, and is not")),
        ("STOMIN", MODELLED),
        ("FSTO FSTO_OUT FSTO_IN", _RESULT),
        ("FSTOMAX FSTOMIN S_STATUS COST_STO COST_OUT", MODELLED),
        ("COST_IN", Unmodelled("storage-filling", "MPNG may fill the store for this reward, and here it is not")),
    ),
}
