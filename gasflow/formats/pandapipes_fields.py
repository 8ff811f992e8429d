"""Every field of a saved pandapipes net, from the `get_component_input` of its components and `default_options`."""

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Unmodelled, fields

_LABEL = NoEffect("a label, or a place on the map")
_THERMAL = NoEffect("only a calculation of heat transfer uses it")
_SOLVER = NoEffect("it steers pandapipes' own solver")
_COMMON = fields(("name in_service", MODELLED), ("type std_type geo", _LABEL))
_BORE = ("inner_diameter_mm diameter_m loss_coefficient", MODELLED)
_FLOW = _COMMON | fields(("junction mdot_kg_per_s scaling", MODELLED))

COLUMNS: dict[str, Fields] = {
    "junction": _COMMON | fields(("tfluid_k height_m", MODELLED), ("pn_bar", _SOLVER)),
    "pipe": _COMMON
    | fields(
        ("from_junction to_junction length_km k_mm sections", MODELLED),
        _BORE,
        ("outer_diameter_mm u_w_per_m2k alpha_w_per_m2k text_k qext_w", _THERMAL),
    ),
    "valve": _COMMON | fields(("junction element et from_junction to_junction opened", MODELLED), _BORE),
    "compressor": _COMMON | fields(("from_junction to_junction pressure_ratio", MODELLED)),
    "press_control": _COMMON
    | fields(
        ("from_junction to_junction controlled_junction controlled_p_bar control_active", MODELLED),
        ("loss_coefficient", Unmodelled("station-loss", "fully open, the regulator has no loss here")),
    ),
    "ext_grid": _COMMON | fields(("junction p_bar t_k type", MODELLED)),
    "source": _FLOW,
    "sink": _FLOW,
    "mass_storage": _FLOW
    | fields(
        ("init_m_stored_kg min_m_stored_kg", MODELLED),
        ("max_m_stored_kg", NoEffect("a store that is full takes less, which leaves more for the others")),
    ),
}
REFUSED = {"pump", "flow_control", "heat_exchanger", "heat_consumer", "circ_pump_mass", "circ_pump_pressure"}

ENTRIES = fields(
    ("name fluid user_pf_options", MODELLED),
    ("version format_version converged sector component_list", NoEffect("it describes the file")),
    ("std_types std_type", NoEffect("each pipe holds its own values")),
)
OPTIONS = fields(
    ("friction_model", Unmodelled("friction-model", "friction is Nikuradse's here", ("nikuradse",))),
    ("mode", Unmodelled("temperature", "the gas has one temperature here", ("hydraulics",))),
    ("transient", Unmodelled("temperature", "the gas has one temperature here")),
    ("ambient_temperature dt tol_T", _THERMAL),
    ("tol_p tol_m tol_v tol_res iter max_iter_hyd max_iter_therm max_iter_bidirect alpha nonlinear_method", _SOLVER),
    ("max_iter_colebrook tolerance_colebrook error_flag use_numba rerun calc_compression_power hyd_flag", _SOLVER),
    ("check_connectivity quit_on_inconsistency_connectivity only_update_hydraulic_matrix reuse_internal_data", _SOLVER),
)
