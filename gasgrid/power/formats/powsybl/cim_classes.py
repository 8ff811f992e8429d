"""The classes of CGMES 2.4.15 and 3.0, and what becomes of each. One that is not here is a gap.

`ATTRIBUTES` are those of modelled classes that the library drops, and that can change an answer.
"""

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Unmodelled, fields

_GROUPING = NoEffect("it names or groups other objects")
_FAULTS = NoEffect("only short-circuit studies read it")
_TELEMETRY = NoEffect("it describes a measurement or a command; the state is in SSH")
_SCHEDULE = NoEffect("a schedule over time; SSH has the value in force")
_RESULT = NoEffect("a result; of the stored solution only the voltages are compared")
_PLANT = NoEffect("it describes the plant behind a machine, whose limits are its generating unit's")
_INTERCHANGE = NoEffect("an area's interchange follows from the dispatch, and is not controlled")
_DC_SIDE = NoEffect("the library reduces the DC side to links, and a converter that it cannot is a gap")
_INSTRUMENT = NoEffect("it carries no power")

SWITCHES = (
    "Switch Breaker Disconnector LoadBreakSwitch ProtectedSwitch GroundDisconnector DisconnectingCircuitBreaker "
    "Jumper Fuse Recloser Sectionaliser"
)
LOADS = "EnergyConsumer ConformLoad NonConformLoad StationSupply"
BRANCHES = "ACLineSegment SeriesCompensator EquivalentBranch PowerTransformer"
SHUNTS = "LinearShuntCompensator NonlinearShuntCompensator"
TAP_CHANGERS = (
    "RatioTapChanger PhaseTapChangerLinear PhaseTapChangerSymmetrical PhaseTapChangerAsymmetrical "
    "PhaseTapChangerTabular"
)
# What must be found again in the library's tables.
CONDUCTING = frozenset(
    f"{LOADS} {BRANCHES} {SHUNTS} SynchronousMachine AsynchronousMachine ExternalNetworkInjection EnergySource "
    "EquivalentInjection EquivalentShunt StaticVarCompensator VsConverter CsConverter".split()
)

# What SSH must state for each object of a class. The library would take a default in silence.
STATE = {
    name: attribute
    for names, attribute in (
        (LOADS, "EnergyConsumer.p"),
        ("SynchronousMachine AsynchronousMachine", "RotatingMachine.p"),
        ("ExternalNetworkInjection", "ExternalNetworkInjection.p"),
        ("EquivalentInjection", "EquivalentInjection.p"),
        ("EnergySource", "EnergySource.activePower"),
        (SHUNTS, "ShuntCompensator.sections"),
        (TAP_CHANGERS, "TapChanger.step"),
        (SWITCHES, "Switch.open"),
    )
    for name in names.split()
}

CLASSES: Fields = fields(
    (f"{SWITCHES} {TAP_CHANGERS} {' '.join(sorted(CONDUCTING))}", MODELLED),
    ("Equipment Terminal ConnectivityNode TopologicalNode BusbarSection Junction BoundaryPoint", MODELLED),
    ("BaseVoltage VoltageLevel Substation PowerTransformerEnd NonlinearShuntCompensatorPoint", MODELLED),
    ("RatioTapChangerTable RatioTapChangerTablePoint PhaseTapChangerTable PhaseTapChangerTablePoint", MODELLED),
    ("RegulatingControl TapChangerControl ReactiveCapabilityCurve VsCapabilityCurve CurveData", MODELLED),
    ("GeneratingUnit ThermalGeneratingUnit HydroGeneratingUnit NuclearGeneratingUnit", MODELLED),
    ("WindGeneratingUnit SolarGeneratingUnit LoadResponseCharacteristic DCLineSegment", MODELLED),
    ("OperationalLimitSet OperationalLimitType CurrentLimit ApparentPowerLimit ActivePowerLimit", MODELLED),
    ("VoltageLimit SvVoltage SvInjection TopologicalIsland", MODELLED),
    ("GeographicalRegion SubGeographicalRegion Line Bay EquivalentNetwork BusNameMarker ReportingGroup", _GROUPING),
    ("LoadArea SubLoadArea EnergyArea ConformLoadGroup NonConformLoadGroup EnergySchedulingType", _GROUPING),
    ("Name NameType NameTypeAuthority PSRType", _GROUPING),
    ("ControlArea ControlAreaGeneratingUnit TieFlow", _INTERCHANGE),
    ("FossilFuel HydroPowerPlant HydroPump CAESPlant CogenerationPlant CombinedCyclePlant", _PLANT),
    ("SolarPowerPlant WindPowerPlant GrossToNetActivePowerCurve", _PLANT),
    ("MutualCoupling PetersenCoil GroundingImpedance", _FAULTS),
    ("Analog AnalogValue AnalogLimit AnalogLimitSet AnalogControl Discrete DiscreteValue Command", _TELEMETRY),
    ("Accumulator AccumulatorValue AccumulatorLimit AccumulatorLimitSet AccumulatorReset SetPoint", _TELEMETRY),
    ("StringMeasurement StringMeasurementValue MeasurementValueSource MeasurementValueQuality", _TELEMETRY),
    ("RaiseLowerCommand ValueAliasSet ValueToAlias", _TELEMETRY),
    ("CurrentTransformer PotentialTransformer PostLineSensor SurgeArrester WaveTrap FaultIndicator", _INSTRUMENT),
    ("DayType Season RegularTimePoint ConformLoadSchedule NonConformLoadSchedule RegulationSchedule", _SCHEDULE),
    ("SwitchSchedule TapSchedule", _SCHEDULE),
    ("SvPowerFlow SvStatus SvSwitch SvTapStep SvShuntCompensatorSections DCTopologicalIsland", _RESULT),
    ("DCConverterUnit DCLine DCNode DCTopologicalNode DCTerminal ACDCConverterDCTerminal DCGround DCBusbar", _DC_SIDE),
    ("DCSwitch DCBreaker DCDisconnector DCShunt DCSeriesDevice DCChopper PerLengthDCLineParameter", _DC_SIDE),
    ("Ground", Unmodelled("ground", "the earthing is left out")),
    ("Cut Clamp", Unmodelled("dropped-equipment", "the line is read as whole, and with nothing clamped to it")),
    (
        "PowerElectronicsConnection BatteryUnit PhotoVoltaicUnit PowerElectronicsWindUnit",
        Unmodelled("dropped-equipment", "the library does not convert it, so its power is left out"),
    ),
)

_NO = ("false", "0")
ATTRIBUTES: Fields = fields(
    ("VsConverter.droop", Unmodelled("dc-link", "the link keeps its schedule")),
    (
        "TapChangerControl.lineDropCompensation",
        Unmodelled("tap-control", "its line-drop compensation is left out", _NO),
    ),
)

# Profiles that hold nothing of the steady state, by a word of their URI.
OTHER_PROFILES = ("DiagramLayout", "GeographicalLocation", "Dynamics")

# The library takes a default for a number that it cannot parse.
NUMBERS = frozenset(
    f"{kind}.{attribute}"
    for kinds, attributes in (
        ("ACLineSegment", "r x bch gch"),
        ("SeriesCompensator EquivalentBranch", "r x"),
        ("PowerTransformerEnd", "r x b g ratedU"),
        ("EnergyConsumer RotatingMachine EquivalentInjection ExternalNetworkInjection", "p q"),
        ("SynchronousMachine EquivalentInjection ExternalNetworkInjection", "minQ maxQ"),
        ("GeneratingUnit", "minOperatingP maxOperatingP normalPF"),
        ("CurrentLimit ApparentPowerLimit ActivePowerLimit VoltageLimit", "value normalValue"),
        ("RegulatingControl", "targetValue targetDeadband"),
        ("BaseVoltage", "nominalVoltage"),
        ("VoltageLevel", "lowVoltageLimit highVoltageLimit"),
        ("LinearShuntCompensator", "bPerSection gPerSection"),
        ("NonlinearShuntCompensatorPoint EquivalentShunt", "b g"),
        ("ShuntCompensator", "sections"),
        ("TapChanger", "step"),
        ("RatioTapChanger", "stepVoltageIncrement"),
        ("TapChangerTablePoint", "ratio r x b g"),
        ("CurveData", "xvalue y1value y2value"),
        ("StaticVarCompensator", "slope capacitiveRating inductiveRating"),
        ("VsConverter", "droop"),
        ("ACDCConverter", "targetPpcc"),
    )
    for kind in kinds.split()
    for attribute in attributes.split()
)

# References that must lead somewhere, each with what it means if one does not.
REFERENCES = {
    attribute: advice
    for attributes, advice in (
        (
            "Terminal.ConnectivityNode Terminal.TopologicalNode VoltageLevel.BaseVoltage",
            "the boundary files are missing, or are of another version",
        ),
        (
            "Terminal.ConductingEquipment TransformerEnd.Terminal RegulatingCondEq.RegulatingControl "
            "TapChanger.TapChangerControl RotatingMachine.GeneratingUnit EnergyConsumer.LoadResponse "
            "SynchronousMachine.InitialReactiveCapabilityCurve OperationalLimit.OperationalLimitType "
            "OperationalLimit.OperationalLimitSet",
            "a part of the equipment profile is missing",
        ),
    )
    for attribute in attributes.split()
}
