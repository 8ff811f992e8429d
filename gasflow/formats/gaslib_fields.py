"""Every field of GasLib's files, by the tag of the element that has it as an attribute or a child."""

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Unmodelled, fields

_LABEL = NoEffect("a name, a date or a place on the map")
_THERMAL = NoEffect("the gas has one temperature throughout")
_MEASURED = NoEffect("the measurements to which the coefficients were fitted")
_INSIDE_ENVELOPE = NoEffect("a station is held to its highest ratio and power, not to the shape of its map")


def _coefficients(name: str, count: int) -> str:
    return " ".join(f"{name}_coeff_{k}" for k in range(1, count + 1))


_NODE = fields(("id x y height pressureMin pressureMax", MODELLED), ("alias geoWGS84Lat geoWGS84Long", _LABEL))
_NODE |= fields(("geoGKRight geoGKUp", _LABEL))
_BOUNDARY = _NODE | fields(("flowMin", NoEffect("the nomination fixes the flow")), ("flowMax", MODELLED))
_LINK = fields(("id from to flowMin flowMax", MODELLED), ("alias", _LABEL))
_STATION = _LINK | fields(
    ("internalBypassRequired pressureInMin pressureOutMax", MODELLED),
    ("pressureLossIn pressureLossOut dragFactorIn dragFactorOut diameterIn diameterOut", MODELLED),
)
_UNIT = fields(("id drive speedMin speedMax", MODELLED))
_DRIVE = fields(
    (f"id {_coefficients('power_fun', 9)}", MODELLED),
    (_coefficients("energy_rate_fun", 3), _INSIDE_ENVELOPE),
    ("specificEnergyConsumptionMeasurements maximalPowerMeasurements", _MEASURED),
)

FIELDS: dict[str, Fields] = {
    "network": fields(("nodes connections", MODELLED), ("information", _LABEL)),
    "innode": _NODE,
    "sink": _BOUNDARY,
    "source": _BOUNDARY
    | fields(
        ("gasTemperature calorificValue normDensity molarMass", MODELLED),
        ("pseudocriticalPressure pseudocriticalTemperature", MODELLED),
        ("coefficient-A-heatCapacity coefficient-B-heatCapacity coefficient-C-heatCapacity", _THERMAL),
    ),
    "pipe": _LINK
    | fields(
        ("length diameter roughness pressureMax", MODELLED), ("heatTransferCoefficient", _THERMAL), ("path", _LABEL)
    ),
    "shortPipe": _LINK,
    "valve": _LINK | fields(("pressureDifferentialMax", MODELLED)),
    "resistor": _LINK | fields(("dragFactor diameter pressureLoss", MODELLED)),
    "controlValve": _STATION
    | fields(
        ("pressureSet pressureDifferentialMin pressureDifferentialMax", MODELLED),
        ("gasPreheaterExisting increasedOutputTemperature", _THERMAL),
    ),
    "compressorStation": _STATION
    | fields(("fuelGasVertex", MODELLED), ("gasCoolerExisting cooledOutputTemperature", _THERMAL)),
    "boundaryValue": fields(("scenario", MODELLED)),
    "scenario": fields(
        ("node ambientTemperature", MODELLED),
        ("id scenarioProbability contractDate", _LABEL),
        ("scenarioTemperature soilTemperature", _THERMAL),
    ),
    "node": fields(
        ("id type pressure flow contractPressureMin contractPressureMax", MODELLED),
        ("gasTemperature", _THERMAL),
    ),
    "station": fields(("id compressors drives configurations", MODELLED)),
    "turboCompressor": _UNIT
    | fields(
        (_coefficients("n_isoline", 9), MODELLED),
        (f"{_coefficients('eta_ad_isoline', 9)} efficiencyOfChokeline", _INSIDE_ENVELOPE),
        (f"{_coefficients('surgeline', 3)} {_coefficients('chokeline', 3)}", _INSIDE_ENVELOPE),
        ("surgelineMeasurements characteristicDiagramMeasurements", _MEASURED),
    ),
    "pistonCompressor": _UNIT
    | fields(
        ("maximalCompressionRatio", MODELLED),
        ("operatingVolume adiabaticEfficiency additionalReductionVolFlow", _INSIDE_ENVELOPE),
        ("maximalTorque", Unmodelled("compressor-range", "the machine's torque is not limited", ("0", "0.0"))),
    ),
    **dict.fromkeys(("gasTurbine", "gasDrivenMotor", "electricMotor"), _DRIVE),
}
