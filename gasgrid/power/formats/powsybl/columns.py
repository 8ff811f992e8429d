"""Every table and column that pypowsybl gives, and what the reader does with it. One that is not here is a gap."""

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Treatment, Unmodelled, fields

_LABEL = NoEffect("a label")
_RESULT = NoEffect("a result; of the stored solution only the buses' voltages are compared")
_DERIVED = NoEffect("it repeats what other columns or tables say")
_AT_TAP = NoEffect("the columns for the present tap include it")
_NAMEPLATE = NoEffect("a nameplate value; the operational limits are what is judged")
_INTERCHANGE = NoEffect("an area's interchange follows from the dispatch, and is not controlled")
_FAULTS = NoEffect("only short-circuit and dynamic studies read it")
_DRAWING = NoEffect("a place on a map or in a diagram")
_ESTIMATION = NoEffect("only a state estimator reads it")
_DC_GRID = NoEffect("the converters of a detailed DC grid are gaps, and without them it carries nothing")
_HELD = NoEffect("a phase tap that regulates is a gap")


def _sides(pattern: str, sides: str = "12") -> str:
    return " ".join(pattern.replace("#", side) for side in sides)


def _element(modelled: str, *others: tuple[str, Treatment]) -> Fields:
    return fields(("fictitious", _LABEL), (f"id name {modelled}", MODELLED), *others)


def _injection(modelled: str, *others: tuple[str, Treatment]) -> Fields:
    terminal = "voltage_level_id bus_id bus_breaker_bus_id connected"
    return _element(f"{terminal} {modelled}", ("node", _DERIVED), ("p q i", _RESULT), *others)


def _branch(sides: str, modelled: str, *others: tuple[str, Treatment]) -> Fields:
    return _element(
        _sides("voltage_level#_id bus_breaker_bus#_id connected#", sides) + f" {modelled}",
        (_sides("bus#_id node# selected_limits_group_#", sides), _DERIVED),
        (_sides("p# q# i#", sides), _RESULT),
        *others,
    )


_PRESENT_TAP = "rho# alpha# r#_at_current_tap x#_at_current_tap g#_at_current_tap b#_at_current_tap"
_REACTIVE = ("min_q_at_target_p max_q_at_target_p min_q_at_p max_q_at_p reactive_limits_kind", _DERIVED)
_REGULATED = ("regulated_element_id regulated_bus_breaker_bus_id", _DERIVED)
_TAP_RANGE = ("low_tap high_tap step_count regulated_side", _DERIVED)
_BUS = "v_mag v_angle voltage_level_id synchronous_component"

# A table with one treatment has it for each of its rows, whatever the columns.
TABLES: dict[str, Fields | Treatment] = {
    "SUBSTATION": _element("TSO geo_tags country"),
    "VOLTAGE_LEVEL": _element("substation_id nominal_v high_voltage_limit low_voltage_limit topology_kind"),
    "BUS": _element(f"{_BUS} fictitious_p0 fictitious_q0", ("connected_component", _DERIVED)),
    "BUS_FROM_BUS_BREAKER_VIEW": _element(
        f"{_BUS} bus_id", ("connected_component fictitious_p0 fictitious_q0", _DERIVED)
    ),
    "BUSBAR_SECTION": _element("voltage_level_id bus_breaker_bus_id", ("v angle bus_id node connected", _DERIVED)),
    "SWITCH": _element(
        "open bus_breaker_bus1_id bus_breaker_bus2_id",
        ("kind", _LABEL),
        ("retained voltage_level_id node1 node2", _DERIVED),
    ),
    "LINE": _branch("12", "r x g1 b1 g2 b2"),
    "TWO_WINDINGS_TRANSFORMER": _branch(
        "12", _PRESENT_TAP.replace("#", ""), ("r x g b rated_u1 rated_u2", _AT_TAP), ("rated_s", _NAMEPLATE)
    ),
    "THREE_WINDINGS_TRANSFORMER": _branch(
        "123",
        "rated_u0 " + _sides(_PRESENT_TAP, "123"),
        (_sides("r# x# g# b# rated_u# ratio_tap_position# phase_tap_position#", "123"), _AT_TAP),
        (_sides("rated_s#", "123"), _NAMEPLATE),
    ),
    "RATIO_TAP_CHANGER": fields(
        ("id side tap oltc regulating target_v target_deadband regulating_bus_id", MODELLED),
        ("solved_tap_position", MODELLED),
        _TAP_RANGE,
    ),
    "RATIO_TAP_CHANGER_STEP": fields(("id side position rho r x g b", MODELLED)),
    "PHASE_TAP_CHANGER": fields(
        ("id side tap solved_tap_position regulating regulation_mode", MODELLED),
        ("oltc regulation_value target_deadband regulating_bus_id", _HELD),
        _TAP_RANGE,
    ),
    "PHASE_TAP_CHANGER_STEP": fields(("id side position rho alpha r x g b", _AT_TAP)),
    "BOUNDARY_LINE": _injection(
        "r x g b p0 q0",
        ("boundary_p boundary_q boundary_i boundary_v_mag boundary_v_angle", _RESULT),
        ("pairing_key ucte_xnode_code paired tie_line_id selected_limits_group", _DERIVED),
    ),
    "BOUNDARY_LINE_GENERATION": fields(
        ("id target_p target_q target_v voltage_regulator_on", MODELLED),
        ("min_p max_p", NoEffect("a neighbour keeps its schedule")),
    ),
    "TIE_LINE": _element(
        "boundary_line1_id boundary_line2_id",
        ("dangling_line1_id dangling_line2_id pairing_key ucte_xnode_code connected1 connected2", _DERIVED),
    ),
    "LOADING_LIMITS": fields(
        ("element_id side type acceptable_duration value selected", MODELLED),
        ("element_type name group_name fictitious", _LABEL),
    ),
    "GENERATOR": _injection(
        "target_p min_p max_p min_q max_q rated_s target_v target_q voltage_regulator_on regulated_bus_id",
        _REACTIVE,
        _REGULATED,
        ("energy_source condenser", _LABEL),
        ("equivalent_local_target_v", NoEffect("a stand-in for remote control, which is modelled")),
    ),
    "BATTERY": _injection("target_p target_q min_p max_p min_q max_q", _REACTIVE),
    "REACTIVE_CAPABILITY_CURVE_POINT": fields(("id p min_q max_q", MODELLED), ("num", _LABEL)),
    "LOAD": _injection("p0 q0", ("type", _LABEL)),
    "SHUNT_COMPENSATOR": _injection(
        "g b max_section_count section_count solved_section_count",
        ("voltage_regulation_on target_v target_deadband regulating_bus_id", MODELLED),
        ("model_type", _DERIVED),
    ),
    "LINEAR_SHUNT_COMPENSATOR_SECTION": fields(
        ("id g_per_section b_per_section", MODELLED), ("max_section_count", _DERIVED)
    ),
    "NON_LINEAR_SHUNT_COMPENSATOR_SECTION": fields(("id g b", MODELLED), ("section", _LABEL)),
    "STATIC_VAR_COMPENSATOR": _injection(
        "b_min b_max target_v target_q regulation_mode regulating regulated_bus_id", _REGULATED
    ),
    "HVDC_LINE": _element(
        "converters_mode target_p max_p nominal_v r converter_station1_id converter_station2_id",
        ("connected1 connected2", _DERIVED),
    ),
    "LCC_CONVERTER_STATION": _injection("power_factor loss_factor", ("hvdc_line_id", _DERIVED)),
    "VSC_CONVERTER_STATION": _injection(
        "loss_factor min_q max_q target_v target_q voltage_regulator_on regulated_bus_id",
        ("hvdc_line_id", _DERIVED),
        _REACTIVE,
        _REGULATED,
    ),
    "IDENTIFIABLE": fields(("id type", MODELLED)),
    "ALIAS": fields(("id alias alias_type", MODELLED), ("type", _DERIVED)),
    "PROPERTIES": fields(("id key value", MODELLED), ("type", _DERIVED)),
    "SUB_NETWORK": NoEffect("its equipment is in the other tables"),
    "GROUND": Unmodelled("ground", "It earths its bus, which is left out."),
    "VOLTAGE_ANGLE_LIMITS": Unmodelled("dropped-limit", "This limit on an angle is not judged."),
    "VOLTAGE_SOURCE_CONVERTER": Unmodelled("dc-link", "A converter of a detailed DC grid is left out, with its power."),
    **dict.fromkeys(("DC_LINE", "DC_NODE", "DC_GROUND", "DC_SWITCH", "DC_BUS"), _DC_GRID),
    **dict.fromkeys(("AREA", "AREA_VOLTAGE_LEVELS", "AREA_BOUNDARIES"), _INTERCHANGE),
    # The extensions.
    "activePowerControl": fields(("id droop participate participation_factor max_target_p min_target_p", MODELLED)),
    "coordinatedReactiveControl": fields(("generator_id q_percent", MODELLED)),
    "referencePriorities": fields(("id priority", MODELLED)),
    "slackTerminal": fields(("bus_id", MODELLED), ("voltage_level_id element_id", _DERIVED)),
    "voltageRegulation": fields(("id voltage_regulator_on target_v regulated_element_id", MODELLED)),
    "voltagePerReactivePowerControl": fields(
        ("id", _LABEL), ("slope", Unmodelled("voltage-droop", "it holds its voltage with no slope"))
    ),
    "standbyAutomaton": fields(
        ("id", _LABEL),
        ("standby", Unmodelled("automaton", "it regulates at once, and does not wait for a threshold")),
        ("b0", Unmodelled("automaton", "this fixed susceptance is left out")),
        (
            "low_voltage_threshold low_voltage_setpoint high_voltage_threshold high_voltage_setpoint",
            NoEffect("read only on standby, which is a gap"),
        ),
    ),
    "hvdcAngleDroopActivePowerControl": fields(
        ("id", _LABEL),
        ("enabled", Unmodelled("dc-link", "the link keeps its schedule, and does not follow the angle across it")),
        ("droop p0", NoEffect("read only when enabled, which is a gap")),
    ),
    "hvdcOperatorActivePowerRange": fields(("id opr_from_cs1_to_cs2 opr_from_cs2_to_cs1", MODELLED)),
    "detail": NoEffect("it splits a load for scaling, and the total is the load's own"),
    **dict.fromkeys(("cgmesMetadataModels", "entsoeArea", "entsoeCategory", "generatorConnectionLevel"), _LABEL),
    **dict.fromkeys(("busbarSectionPosition", "linePosition", "position", "substationPosition"), _DRAWING),
    **dict.fromkeys(
        ("branchObservability", "injectionObservability", "measurements", "discreteMeasurements"), _ESTIMATION
    ),
    **dict.fromkeys(("generatorShortCircuit", "identifiableShortCircuit"), _FAULTS),
    **dict.fromkeys(("synchronizedGeneratorProperties", "synchronousGeneratorProperties"), _FAULTS),
    **dict.fromkeys(("twoWindingsTransformerPhaseAngleClock", "threeWindingsTransformerPhaseAngleClock"), _FAULTS),
}
