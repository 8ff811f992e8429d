"""Every field of matgas, in the column order of GasModels.jl's `src/io/matgas.jl`."""

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Unmodelled, fields

_LABEL = NoEffect("a name")
_DESCRIPTIVE = NoEffect("it describes the equipment, and no problem of GasModels uses it")
_SOLVER = NoEffect("it steers GasModels' own solvers")
_PRICING = NoEffect("it weighs GasModels' or GasPowerModels' objective, and moves no gas")
_WELL = NoEffect("GasModels' steady problems bound a store by its rates alone")
_ELECTRIC = Unmodelled("compressor-drive", "the station may be electric, and is taken to burn gas")

SCALARS = fields(
    ("units is_per_unit base_pressure base_length base_flow", MODELLED),
    ("gas_specific_gravity gas_molar_mass specific_heat_capacity_ratio temperature sound_speed R", MODELLED),
    ("standard_density energy_factor", MODELLED),
    ("compressibility_factor", NoEffect("GasModels' pipe law knows the gas by its sound speed alone")),
    ("base_time base_diameter base_density base_flux base_volume base_mass", NoEffect("derived from the other bases")),
    ("name version year", _LABEL),
    ("economic_weighting", _PRICING),
    ("per_unit", Unmodelled("per-unit", "GasModels heeds only is_per_unit, so the file was not scaled by this")),
    ("multinetwork", Unmodelled("several-scenarios", "only one network is read")),
)

_ENDS = ("id fr_junction to_junction", MODELLED)
_PIPE = ("diameter length friction_factor p_min p_max status", MODELLED)
_PIPE_REST = (("is_bidirectional", MODELLED), ("pipeline_name", _LABEL), ("num_spatial_discretization_points", _SOLVER))
_MACHINE = (
    "c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min inlet_p_max outlet_p_min outlet_p_max status",
    MODELLED,
)
_MACHINE_REST = (
    ("operating_cost", _DESCRIPTIVE),
    ("directionality", MODELLED),
    ("compressor_station_name pipeline_name", _LABEL),
    ("total_installed_power", _DESCRIPTIVE),
    ("num_compressor_units", MODELLED),
    ("compressor_type", _DESCRIPTIVE),
    ("design_suction_pressure design_discharge_pressure max_compressed_volume design_fuel_required", _DESCRIPTIVE),
    ("design_electric_power_required", _ELECTRIC),
    ("num_units_for_peak_service peak_year", _DESCRIPTIVE),
)
_BUILT = ("construction_cost", MODELLED)
_WITHDRAWAL = ("id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status", MODELLED)
_METER = (
    ("name company_name", _LABEL),
    ("daily_scheduled_flow design_capacity operating_capacity is_firm", _DESCRIPTIVE),
    ("edi_id", _LABEL),
)
_RATES = (
    ("flow_injection_rate_min", MODELLED),
    ("flow_injection_rate_max", NoEffect("a store need not be filled, and is not")),
    ("flow_withdrawal_rate_min flow_withdrawal_rate_max", MODELLED),
)
_STORE = (("name owner_name storage_type", _LABEL), ("daily_withdrawal_max seasonal_withdrawal_max", _DESCRIPTIVE))

COLUMNS: dict[str, Fields] = {
    "junction": fields(
        ("id p_min p_max p_nominal junction_type status", MODELLED),
        ("pipeline_name edi_id", _LABEL),
        ("lat lon", MODELLED),
    ),
    "pipe": fields(_ENDS, _PIPE, *_PIPE_REST),
    "ne_pipe": fields(_ENDS, _PIPE, _BUILT, *_PIPE_REST),
    "compressor": fields(_ENDS, _MACHINE, *_MACHINE_REST),
    "ne_compressor": fields(_ENDS, _MACHINE, _BUILT, *_MACHINE_REST),
    "short_pipe": fields(_ENDS, ("status is_bidirectional", MODELLED), ("pipeline_name", _LABEL)),
    "valve": fields(_ENDS, ("status", MODELLED), ("flow_coefficient", _DESCRIPTIVE), ("pipeline_name", _LABEL)),
    "resistor": fields(_ENDS, ("drag diameter status is_bidirectional", MODELLED), ("pipeline_name", _LABEL)),
    "loss_resistor": fields(_ENDS, ("p_loss status is_bidirectional", MODELLED), ("pipeline_name", _LABEL)),
    "regulator": fields(
        _ENDS,
        ("reduction_factor_min", Unmodelled("regulator-range", "the regulator may throttle without limit")),
        ("reduction_factor_max", Unmodelled("regulator-range", "the regulator may open fully", (1,))),
        ("flow_min flow_max status directionality", MODELLED),
        ("discharge_coefficient design_flow_rate design_inlet_pressure design_outlet_pressure", _DESCRIPTIVE),
        ("pipeline_name", _LABEL),
    ),
    "receipt": fields(
        ("id junction_id injection_min injection_max injection_nominal is_dispatchable status offer_price", MODELLED),
        *_METER,
    ),
    "delivery": fields(_WITHDRAWAL, ("bid_price", MODELLED), *_METER),
    "transfer": fields(
        _WITHDRAWAL,
        ("bid_price offer_price", MODELLED),
        ("exchange_point_name pipeline_name other_pipeline_name", _LABEL),
        ("design_pressure meter_capacity daily_scheduled_flow", _DESCRIPTIVE),
    ),
    "storage": fields(
        ("id junction_id", MODELLED),
        ("well_diameter well_depth well_friction_factor reservoir_p_max", _WELL),
        ("base_gas_capacity total_field_capacity initial_field_capacity_percent", MODELLED),
        ("reduction_factor_max c_ratio_max", _WELL),
        ("status", MODELLED),
        *_RATES,
        *_STORE,
        ("edi_id", _LABEL),
    ),
}

# The layout of GasModels' documentation, which its parser has since left behind.
SHORT_STORAGE = fields(
    ("id junction_id", MODELLED),
    ("pressure_nominal", _WELL),
    *_RATES,
    ("capacity", Unmodelled("storage-inventory", "the file does not say how full the store is; it is taken as full")),
    ("status", MODELLED),
    *_STORE,
    ("base_gas_capacity working_gas_capacity total_field_capacity", _DESCRIPTIVE),
    ("edi_id", _LABEL),
)

_DIRECTED = fields(("flow_direction flow_min flow_max is_bidirectional", MODELLED), ("num_flow_breakpoints", _SOLVER))
# The columns that have no position: they come by name, mostly from a table such as `pipe_data`.
NAMED: dict[str, Fields] = {table: _DIRECTED if "fr_junction" in known else {} for table, known in COLUMNS.items()} | {
    "junction": fields(("elevation", MODELLED), ("price_zone", _PRICING)),
    "delivery": fields(("priority", MODELLED)),
}

OTHER_TABLES = fields(("sources", _LABEL), ("price_zone", _PRICING))
