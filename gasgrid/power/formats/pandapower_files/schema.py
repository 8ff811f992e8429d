"""Every table, column, entry and option of a pandapower net, and what the reader does with it.

The sources are pandapower's `network_structure`, `network_schema`, `create`, `build_*`, `run` and `convert_format`.
"""

from collections.abc import Iterable

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Treatment, Unmodelled, fields

WINDINGS = ("hv", "mv", "lv")
ENDS = ("from", "to")
SHORT_CIRCUIT_VOLTAGES = {
    "trafo": ["vk_percent", "vkr_percent"],
    "trafo3w": [f"{part}_{winding}_percent" for winding in WINDINGS for part in ("vk", "vkr")],
}

_LABEL = NoEffect("a label or a place on a map")
_FAULTS = NoEffect("only short-circuit and unbalanced studies read it")
_NAMEPLATE = NoEffect("a nameplate value that the power flow does not read")
_WEIGHT = NoEffect("read only with distributed_slack, which is a gap")
_WEATHER = NoEffect("read only with tdpf, which is a gap")
_IMPORTED = NoEffect("left by an importer; pandapower does not read it")
_SOLVER = NoEffect("it steers pandapower's solver, not the solution")
_DERIVED = NoEffect("it repeats what other fields or tables say")

_LIMITS = "min_p_mw max_p_mw min_q_mvar max_q_mvar controllable"
_CURVE = "reactive_capability_curve id_q_capability_characteristic id_q_capability_curve_characteristic"
_PHASES = "p_a_mw q_a_mvar p_b_mw q_b_mvar p_c_mw q_c_mvar"
_OUR_BRANCH = "source_row min_angle_degree max_angle_degree outage_group rating_a_mva rating_b_mva rating_c_mva"
_OUR_BRANCH += " rated_by_current"
_OUR_UNIT = "source_row sn_mva regulated_bus regulated_vm_pu reactive_share q_exponent capability"
_OUR_CONVERTER = "holds_vm_{0} q_{0}_mvar mvar_per_mw_{0} regulated_bus_{0} regulated_vm_{0}_pu sn_{0}_mva"
_TAP_PARTS = ("side", "neutral", "min", "max", "step_percent", "step_degree", "pos", "changer_type", "phase_shifter")
_TAP_TABLE = "tap_dependency_table id_characteristic_table tap_dependent_impedance"
_AUTOMATIC_TAP = Unmodelled("controller", "the automatic tap changer is held where the file has it")
_OLD_SHARE = Unmodelled("load-model", "pandapower now reads const_z_p_percent and its like in place of this column")


def _each(pattern: str, parts: Iterable[str]) -> str:
    return " ".join(pattern.format(part) for part in parts)


def _element(modelled: str, *others: tuple[str, Treatment]) -> Fields:
    """The second line holds the labels of pandapower's PowerFactory and CIM importers, and of SimBench."""
    return fields(
        ("type std_type zone geo coords description", _LABEL),
        ("chr_name for_name pf_name sernum folder_id equipment origin_id origin_class subnet voltLvl", _LABEL),
        ("profile phys_type", _LABEL),
        (f"name in_service {modelled}", MODELLED),
        *others,
    )


_ASYMMETRIC = _element(
    f"bus {_PHASES} scaling", ("sn_a_mva sn_b_mva sn_c_mva sn_mva", _NAMEPLATE), ("current_source", _FAULTS)
)

ELEMENTS: dict[str, Fields] = {
    "bus": _element(
        "vn_kv min_vm_pu max_vm_pu inner stored_vm_pu stored_va_degree",
        ("area zone owner emergency_min_vm_pu emergency_max_vm_pu", MODELLED),
        ("substat substation", _LABEL),
        ("pf_converged", _IMPORTED),
    ),
    "load": _element(
        f"bus p_mw q_mvar scaling {_LIMITS} source_row " + _each("const_{}_percent", ("z_p", "i_p", "z_q", "i_q")),
        ("const_z_percent const_i_percent", _OLD_SHARE),
        ("sn_mva cos_phi", _NAMEPLATE),
        ("dist_gas_m cost_gas_conn_eur", _IMPORTED),
    ),
    "sgen": _element(
        f"bus p_mw q_mvar scaling {_LIMITS} {_CURVE} {_OUR_UNIT} mvar_per_mw",
        ("curve_style", _LABEL),
        ("current_source k rx generator_type lrc_pu max_ik_ka kappa", _FAULTS),
    ),
    "gen": _element(
        f"bus p_mw vm_pu scaling slack min_vm_pu max_vm_pu {_LIMITS} {_CURVE} {_OUR_UNIT} va_degree",
        ("curve_style", _LABEL),
        ("slack_weight", _WEIGHT),
        ("vn_kv xdss_pu rdss_ohm cos_phi power_station_trafo pg_percent", _FAULTS),
    ),
    "ext_grid": _element(
        f"bus vm_pu va_degree {_LIMITS} {_OUR_UNIT}",
        ("slack_weight", _WEIGHT),
        ("s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max r0x0_min x0x_max x0x_min", _FAULTS),
    ),
    "storage": _element(
        f"bus p_mw q_mvar scaling {_LIMITS} source_row",
        ("sn_mva", _NAMEPLATE),
        ("soc_percent min_e_mwh max_e_mwh", NoEffect("energy does not limit one instant")),
    ),
    "motor": _element(
        "bus pn_mech_mw loading_percent cos_phi efficiency_percent scaling",
        ("cos_phi_n efficiency_n_percent lrc_pu vn_kv rx", _FAULTS),
    ),
    "asymmetric_load": _ASYMMETRIC,
    "asymmetric_sgen": _ASYMMETRIC,
    "shunt": _element(
        "bus p_mw q_mvar vn_kv step max_step step_dependency_table id_characteristic_table branch_name branch_end"
    ),
    "svc": _element(
        "bus x_l_ohm x_cvar_ohm set_vm_pu thyristor_firing_angle_degree controllable min_angle_degree max_angle_degree"
    ),
    "ssc": _element(
        "bus r_ohm x_ohm set_vm_pu vm_internal_pu controllable",
        ("va_internal_degree", NoEffect("the power flow finds it")),
    ),
    "ward": _element("bus ps_mw qs_mvar pz_mw qz_mvar"),
    "xward": _element("bus ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm vm_pu", ("slack_weight", _WEIGHT)),
    "line": _element(
        "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km max_i_ka df parallel "
        f"max_loading_percent alpha temperature_degree_celsius {_OUR_BRANCH}",
        ("r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km endtemp_degree", _FAULTS),
        ("tdpf wind_speed_m_per_s wind_angle_degree conductor_outer_diameter_m solar_radiation_w_per_sq_m", _WEATHER),
        ("air_temperature_degree_celsius reference_temperature_degree_celsius solar_absorptivity", _WEATHER),
        ("emissivity r_theta_kelvin_per_mw mc_joule_per_m_k", _WEATHER),
        ("line_idx section_idx", _IMPORTED),
    ),
    "trafo": _element(
        "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent shift_degree parallel df "
        f"max_loading_percent leakage_resistance_ratio_hv leakage_reactance_ratio_hv {_TAP_TABLE} {_OUR_BRANCH}",
        (_each("tap_{0} tap2_{0}", _TAP_PARTS), MODELLED),
        (_each("{}_characteristic", SHORT_CIRCUIT_VOLTAGES["trafo"]), MODELLED),
        ("vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial vector_group xn_ohm rn_ohm", _FAULTS),
        ("oltc power_station_unit pt_percent", _FAULTS),
        ("tap_set_vm_pu autoTapSetp autoTapSide", _IMPORTED),
        ("autoTap", _AUTOMATIC_TAP),
        ("substation", _LABEL),
    ),
    "trafo3w": _element(
        "pfe_kw i0_percent shift_mv_degree shift_lv_degree tap_at_star_point loss_side max_loading_percent "
        f"{_TAP_TABLE} {_OUR_BRANCH}",
        (_each("{0}_bus sn_{0}_mva vn_{0}_kv", WINDINGS), MODELLED),
        (_each("tap_{}", _TAP_PARTS), MODELLED),
        (_each("{0} {0}_characteristic", SHORT_CIRCUIT_VOLTAGES["trafo3w"]), MODELLED),
        (_each("vk0_{0}_percent vkr0_{0}_percent", WINDINGS) + " vk0_x vkr0_x vector_group", _FAULTS),
    ),
    "impedance": _element(
        "from_bus to_bus rft_pu xft_pu rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu sn_mva max_loading_percent " + _OUR_BRANCH,
        ("rft0_pu xft0_pu rtf0_pu xtf0_pu gf0_pu bf0_pu gt0_pu bt0_pu", _FAULTS),
    ),
    "switch": _element(
        f"bus element et closed z_ohm in_ka {_OUR_BRANCH}",
        ("in_service", Unmodelled("unknown-field", "pandapower reads only `closed` of a switch", (1,))),
        ("substation", _LABEL),
    ),
    "dcline": _element(
        "p_mw loss_percent loss_mw min_p_mw max_p_mw least_sent_mw",
        (_each("{0}_bus vm_{0}_pu min_q_{0}_mvar max_q_{0}_mvar " + _OUR_CONVERTER, ENDS), MODELLED),
    ),
    "poly_cost": fields(
        ("element et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2 cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2", MODELLED),
        ("redispatch_up_eur_per_mw redispatch_down_eur_per_mw", NoEffect("neither runpp nor runopp reads it")),
    ),
    "pwl_cost": fields(("power_type element et points", MODELLED)),
    "trafo_characteristic_table": fields(
        ("id_characteristic step voltage_ratio angle_deg", MODELLED),
        *((" ".join(names), MODELLED) for names in SHORT_CIRCUIT_VOLTAGES.values()),
    ),
    "shunt_characteristic_table": fields(("id_characteristic step p_mw q_mvar", MODELLED)),
}

_DC_GRID = Unmodelled("dc-link", "This part of a DC grid is left out.")

OTHER_TABLES: Fields = fields(
    ("controller characteristic q_capability_characteristic q_capability_curve_characteristic", MODELLED),
    ("tcsc", Unmodelled("facts", "This series device is left out.")),
    ("vsc vsc_stacked vsc_bipolar b2b_vsc line_dc load_dc source_dc", _DC_GRID),
    ("protection", Unmodelled("protection", "This relay or fuse never trips here.")),
    ("bus_dc", NoEffect("a DC bus does nothing without equipment, which is a gap")),
    ("measurement", NoEffect("only state estimation reads it")),
    ("output_writer loadcases", NoEffect("it describes other studies than this instant")),
    ("group substation bus_geodata line_geodata bus_dc_geodata line_dc_geodata", _LABEL),
    ("q_capability_curve_table trafo_characteristic_spline shunt_characteristic_spline dtypes", _DERIVED),
)
"""Tables that are treated whole. Each row in service of an unmodelled one is a gap, whatever its columns."""

ENTRIES: Fields = fields(
    ("version format_version sn_mva f_hz converged user_pf_options", MODELLED),
    ("branch_limit gasgrid_gaps gasgrid_controls gasgrid_rules", MODELLED),
    ("name index_names", _LABEL),
    ("std_types OPF_converged", _DERIVED),
    ("profiles", NoEffect("it describes other instants than this one")),
)

OPTIONS: Fields = fields(
    ("trafo_model trafo3w_losses switch_rx_ratio neglect_open_switch_branches", MODELLED),
    ("calculate_voltage_angles voltage_depend_loads consider_line_temperature enforce_p_lims enforce_q_lims", MODELLED),
    ("distributed_slack", Unmodelled("distributed-slack", "the slacks alone balance normal operation here")),
    ("tdpf", Unmodelled("line-temperature", "lines do not heat up with their current here")),
    (
        "trafo_loading",
        Unmodelled("power-flow-option", "transformers have the same kind of limit as lines", ("current",)),
    ),
    ("mode", Unmodelled("power-flow-option", "only the balanced power flow is modelled", ("pf",))),
    ("ac", Unmodelled("power-flow-option", "the power flow here is always AC", (1,))),
    ("delta delta_q", Unmodelled("power-flow-option", "the units' limits are not widened here")),
    ("tdpf_delay_s tdpf_update_r_theta", _WEATHER),
    ("run_control", NoEffect("controllers in service are judged whether it is set or not")),
    ("algorithm init init_vm_pu init_va_degree init_results max_iteration tolerance_mva numba lightsim2grid", _SOLVER),
    ("check_connectivity copy_constraints_to_ppc recycle v_debug only_v_results use_umfpack permc_spec", _SOLVER),
)
