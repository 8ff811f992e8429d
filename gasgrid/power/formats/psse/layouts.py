"""Every field of every RAW record, in the file's order, with what becomes of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from gasgrid_base.fields import MODELLED, Fields, NoEffect, Treatment, Unmodelled, fields

Groups = list[tuple[str, Treatment]]

LABEL = NoEffect("a name or a number for reports")
METERING = NoEffect("says only which end's area is charged with the losses; both ends are judged")
DYNAMICS = NoEffect("for fault and dynamic studies")
STEP_UP = NoEffect("a power flow takes the machine's output, limits and voltage at bus I, beyond this transformer")
OTHER_RATINGS = NoEffect("a study uses the first three ratings")
SHARING = NoEffect("each switched shunt moves by itself while its bus is outside its band")
OTHER_MODE = NoEffect("only for a control mode that is a gap")
DEPRESSED = NoEffect("for a link whose voltage is too low for its schedule; here it keeps that after any event")
ITERATION = NoEffect("tunes PSS/E's own iteration")
SCHEDULE = NoEffect("used only by area interchange control, which is a gap where the file turns it on")
DEVICE = NoEffect("the whole device is a gap while it is in service")
NORMAL_STATE = NoEffect("the usual state, not the present one")

_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_INNER_BUSES = " ".join(f"DUM{n}" for n in range(1, 10))

# The rest hold numbers. A bus may be given by its name, so the fields for buses are text too.
_NAMES = "NAME ID CKT LOADTYPE VECGRP METER RMIDNT MNAME TRID EQUIPMENT"
_BUSES = f"I J K IREG CONT SWREG ISW IF IT IBUS ICBUS VSREG VCONV VCONVN FCREG {_INNER_BUSES}"
TEXT = frozenset(f"{_NAMES} {_BUSES}".split())


@dataclass(frozen=True)
class Layout:
    kind: str
    table: Fields
    names: tuple[str, ...]
    settled: frozenset[str]  # the fields that cannot be a gap by their value alone


def _when(condition: bool, names: str, treatment: Treatment) -> Groups:
    return [(names, treatment)] if condition else []


def _ratings(revision: int) -> Groups:
    if revision < 34:
        return [("RATE1 RATE2 RATE3", MODELLED)]
    return [("RATE1 RATE2 RATE3", MODELLED), (" ".join(f"RATE{n}" for n in range(4, 13)), OTHER_RATINGS)]


def _bus(revision: int) -> Groups:
    if revision < 31:
        return [("I NAME BASKV IDE GL BL AREA ZONE VM VA OWNER", MODELLED)]
    return [("I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO", MODELLED)]


def _load(revision: int) -> Groups:
    return [
        ("I ID STATUS", MODELLED),
        ("AREA ZONE", LABEL),
        ("PL QL IP IQ YP YQ", MODELLED),
        ("OWNER", LABEL),
        ("SCALE INTRPT", NoEffect("no load is scaled, and none is counted on to be interrupted")),
        *_when(revision >= 34, "DGENP DGENQ DGENF", MODELLED),
        *_when(revision >= 34, "LOADTYPE", LABEL),
    ]


def _machine(revision: int) -> Groups:
    return [
        ("I ID PG QG QT QB VS IREG", MODELLED),
        *_when(revision >= 35, "NREG", MODELLED),
        ("MBASE", MODELLED),
        ("ZR ZX", DYNAMICS),
        ("RT XT GTAP", STEP_UP),
        ("STAT RMPCT PT PB", MODELLED),
        *_when(revision >= 35, "BASLOD", Unmodelled("unit-response", "the unit takes its share of pick-up anyway.")),
        (_OWNERS, LABEL),
        ("WMOD WPF", MODELLED),
        *_when(revision == 34, "NREG", MODELLED),
    ]


def _branch(revision: int) -> Groups:
    return [
        ("I J CKT R X B", MODELLED),
        *_when(revision >= 34, "NAME", LABEL),
        *_ratings(revision),
        ("GI BI GJ BJ STAT", MODELLED),
        *_when(revision >= 31, "MET", METERING),
        ("LEN", NoEffect("the impedance is that of the whole line")),
        (_OWNERS, LABEL),
    ]


def _switching_device(revision: int) -> Groups:
    state: Groups = [("STAT", MODELLED), ("NSTAT", NORMAL_STATE), ("MET", METERING), ("STYPE NAME", LABEL)]
    return [("I J CKT X", MODELLED), *_ratings(revision), *state]


def _transformer(revision: int) -> Groups:
    return [
        ("I J K CKT CW CZ CM MAG1 MAG2", MODELLED),
        ("NMETR", METERING),
        ("NAME", LABEL),
        ("STAT", MODELLED),
        (_OWNERS, LABEL),
        ("VECGRP", NoEffect("for information; the phase shift is in ANG")),
        *_when(revision >= 34, "ZCOD", MODELLED),
    ]


def _winding(revision: int) -> Groups:
    return [
        ("WINDV NOMV ANG", MODELLED),
        *_ratings(revision),
        ("COD CONT", MODELLED),
        *_when(revision >= 35, "NOD", MODELLED),
        ("RMA RMI VMA VMI NTP TAB CR CX", MODELLED),
        ("CNXA", OTHER_MODE),
        *_when(revision == 34, "NOD", MODELLED),
    ]


def _switched_shunt(revision: int) -> Groups:
    block = "S{0} N{0} B{0}" if revision >= 35 else "N{0} B{0}"
    return [
        ("I ID MODSW" if revision >= 35 else "I MODSW", MODELLED),
        *_when(revision >= 32, "ADJM STAT", MODELLED),
        ("VSWHI VSWLO SWREG", MODELLED),
        *_when(revision >= 35, "NREG", MODELLED),
        *_when(revision >= 30, "RMPCT", SHARING),
        ("RMIDNT", OTHER_MODE),
        ("BINIT", MODELLED),
        (" ".join(block.format(n) for n in range(1, 9)), MODELLED),
        *_when(revision == 34, "NREG", MODELLED),
    ]


def _line_commutated_converter(revision: int) -> Groups:
    measuring_node = ("ND", NoEffect("a node of ICBUS, which is a gap"))
    return [
        ("IBUS NB ANMX ANMN RC XC EBAS TR TAP TMX TMN", MODELLED),
        ("STP", NoEffect("the converter is taken at the widest angle that its tap changer lets stand")),
        ("ICBUS", MODELLED),  # a gap unless it is 0, as are IF and XCAP
        *_when(revision >= 35, *measuring_node),
        ("IF", MODELLED),
        ("IT ID", NoEffect("with IF they name a transformer, which is a gap")),
        ("XCAP", MODELLED),
        *_when(revision == 34, *measuring_node),
    ]


def _voltage_source_converter(revision: int) -> Groups:
    control = {34: "VSREG RMPCT NREG", 35: "VSREG NREG RMPCT"}.get(revision, "VSREG RMPCT")
    return [(f"IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ {control}", MODELLED)]


def _facts(revision: int) -> Groups:
    control: dict[int, Groups] = {
        34: [("FCREG", MODELLED), ("MNAME", OTHER_MODE), ("NREG", MODELLED)],
        35: [("FCREG NREG", MODELLED), ("MNAME", OTHER_MODE)],
    }
    return [
        ("NAME I J MODE PDES QDES VSET SHMX", MODELLED),
        ("TRMX VTMN VTMX VSMX IMX LINX", OTHER_MODE),
        ("RMPCT", MODELLED),
        ("OWNER", LABEL),
        ("SET1 SET2 VSREF", OTHER_MODE),
        *control.get(revision, [("FCREG", MODELLED), ("MNAME", OTHER_MODE)]),
    ]


def _multi_section_line(revision: int) -> Groups:
    return [("I J ID", MODELLED), *_when(revision >= 31, "MET", METERING), (_INNER_BUSES, MODELLED)]


_BY_REVISION: dict[str, Callable[[int], Groups]] = {
    "bus": _bus,
    "load": _load,
    "machine": _machine,
    "branch": _branch,
    "switching device": _switching_device,
    "transformer": _transformer,
    "winding": _winding,
    "switched shunt": _switched_shunt,
    "two-terminal converter": _line_commutated_converter,
    "VSC converter": _voltage_source_converter,
    "FACTS device": _facts,
    "multi-section line": _multi_section_line,
}

_ALWAYS: dict[str, Groups] = {
    "header": [("IC SBASE REV XFRRAT NXFRAT", MODELLED), ("BASFRQ", NoEffect("impedances are in per unit"))],
    "fixed shunt": [("I ID STATUS GL BL", MODELLED)],
    "impedances": [
        ("R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1", MODELLED),
        ("VMSTAR", NoEffect("the stored solution is compared at the buses")),
        ("ANSTAR", MODELLED),
    ],
    "second winding": [("WINDV NOMV", MODELLED)],
    "area": [("I", LABEL), ("ISW PDES PTOL", SCHEDULE), ("NAME", LABEL)],
    "two-terminal DC line": [
        ("NAME MDC RDC SETVL VSCHD VCMOD RCOMP", MODELLED),
        ("DELTI", DEPRESSED),
        ("METER", METERING),
        ("DCVMIN", OTHER_MODE),
        ("CCCITMX CCCACC", ITERATION),
    ],
    "VSC DC line": [("NAME MDC RDC", MODELLED), (_OWNERS, LABEL)],
    "multi-terminal DC line": [("NAME NCONV NDCBS NDCLN MDC VCONV", MODELLED), ("VCMOD", DEVICE), ("VCONVN", MODELLED)],
    "multi-terminal converter": [
        ("IBUS", MODELLED),
        ("N ANGMX ANGMN RC XC EBAS TR TAP TPMX TPMN TSTP", DEVICE),
        ("SETVL", MODELLED),
        ("DCPF MARG CNVCOD", DEVICE),
    ],
    "zone": [("I NAME", LABEL)],
    "inter-area transfer": [("ARFROM ARTO TRID PTRAN", SCHEDULE)],
    "owner": [("I NAME", LABEL)],
    "GNE device": [("NAME STATUS", MODELLED)],
    "induction machine": [
        ("I ID STAT", MODELLED),
        ("SCODE DCODE", NoEffect("picks a standard circuit where the file gives none, which is a gap")),
        ("AREA ZONE OWNER", LABEL),
        ("TCODE", MODELLED),
        ("BCODE", NoEffect("the circuit is in per unit of MBASE either way")),
        ("MBASE RATEKV PCODE PSET", MODELLED),
        ("H", DYNAMICS),
        ("A B D E RA XA XM R1 X1 R2 X2 X3", MODELLED),
        ("E1", NoEffect("a point of the saturation curve, which is a gap unless it is flat")),
        ("SE1", Unmodelled("induction-machine", "saturation is left out.")),
        ("E2", NoEffect("a point of the saturation curve, which is a gap unless it is flat")),
        ("SE2", Unmodelled("induction-machine", "saturation is left out.")),
        ("IA1 IA2", NoEffect("where the leakage saturates, which is a gap unless XAMULT is 1")),
        ("XAMULT", Unmodelled("induction-machine", "saturation is left out.", (1,))),
    ],
    "substation": [("IS NAME LATI LONG", LABEL), ("SRG", NoEffect("for geomagnetic studies"))],
    "node": [("NI", MODELLED), ("NAME", LABEL), ("I STATUS", MODELLED), ("VM VA", NoEffect("the bus's are used"))],
    "substation switch": [
        ("NI NJ", MODELLED),
        ("CKT NAME TYPE", LABEL),
        ("STATUS", MODELLED),
        ("NSTAT", NORMAL_STATE),
        ("X", MODELLED),
        ("RATE1 RATE2 RATE3", Unmodelled("substation-switch", "the flow through it is not judged.")),
    ],
    "terminal": [("I NI EQUIPMENT ID", MODELLED)],
    "branch terminal": [("I NI EQUIPMENT J ID", MODELLED)],
    "winding terminal": [("I NI EQUIPMENT J K ID", MODELLED)],
}

KINDS = (*_BY_REVISION, *_ALWAYS)

# System-wide data is written as KEYWORD, NAME=value, ...
SYSTEM_WIDE = fields(
    ("THRSHZ", NoEffect("lines below it keep their own small impedance, so that their flow is judged")),
    ("PQBRAK", NoEffect("relieves load only at voltages that are violations already")),
    ("BLOWUP MAXISOLLVLS CAMAXREPTSLN CHKDUPCNTLBL ITMX ACCP ACCQ ACCM TOL", ITERATION),
    ("ITMXN ACCN TOLN VCTOLQ VCTOLV DVLIM NDVFCT ADJTHR ACCTAP TAPLIM SWVBND MXTPSS MXSWIM", ITERATION),
    ("ITMXTY ACCTY TOLTY FLATST NONDIV", ITERATION),
    ("ACTAPS PHSHFT DCTAPS SWSHNT", NoEffect("each device's own control mode is what counts")),
    ("VARLIM", NoEffect("reactive limits always apply")),
    ("AREAIN", Unmodelled("area-interchange", "the areas' exports are not held to their schedules.")),
)


@cache
def layout(kind: str, revision: int) -> Layout:
    table = fields(*(_ALWAYS.get(kind) or _BY_REVISION[kind](revision)))
    settled = frozenset(name for name, treatment in table.items() if not isinstance(treatment, Unmodelled))
    return Layout(kind, table, tuple(table), settled)
