"""MPNG's connection case: which generators burn the network's gas, and which buses feed its compressors."""

import re
from dataclasses import dataclass

from gasflow.formats.mpng import M3_PER_MMSCF, parse_mpng
from gasflow.formats.mpng_fields import CONNECTION
from gasflow.network.document import GasNetwork
from gasgrid_base.faults import Faults
from gasgrid_base.fields import UNKNOWN_FIELD
from gasgrid_base.files import File
from gasgrid_base.gaps import Gap, gap
from gasgrid_base.matlab import as_id

_ASSIGNMENT = re.compile(rb"^[ \t]*\w+\.interc\.(?:term|comp)\s*=", re.MULTILINE)


@dataclass(frozen=True)
class Burner:
    generator: str  # its row in the MATPOWER case
    node: str
    m3_per_mwh: float


@dataclass(frozen=True)
class Connection:
    burners: list[Burner]
    compressor_buses: list[tuple[str, str]]
    gaps: list[Gap]


def is_connection(file: File) -> bool:
    # By its bytes, since the files beside it need not be text.
    return _ASSIGNMENT.search(file.data) is not None


def read_connection(file: File, network: GasNetwork) -> Connection:
    case, faults = parse_mpng(file), Faults()
    nodes = {node.id for node in network.nodes}
    electric = {each.id for each in network.compressors if each.drive == "electric"}
    burners, buses = [], []
    for number, row in enumerate(case.rows("interc.term"), 1):
        match row:
            case [float(generator), float(node), float(mmscf_per_mwh)] if 0 < mmscf_per_mwh < 1e3:
                burners.append(Burner(as_id(generator), as_id(node), mmscf_per_mwh * M3_PER_MMSCF))
                if as_id(node) not in nodes:
                    faults.add(f"interc.term {number}", "NODE_ID", f"the gas case has no node {as_id(node)}")
            case _:
                faults.add(f"interc.term {number}", "EFF", "a row is a generator, a node and positive MMSCF per MWh")
    for number, row in enumerate(case.rows("interc.comp"), 1):
        match row:
            case [float(compressor), float(bus)] if as_id(compressor) in electric:
                buses.append((as_id(compressor), as_id(bus)))
            case _:
                faults.add(f"interc.comp {number}", "COMP_ID", "a row is a power-driven compressor and its bus")
    faults.raise_any()
    unknown = [name for name in (*case.scalars, *case.tables) if name not in CONNECTION]
    gaps = [gap(UNKNOWN_FIELD, "connect", f"The field {name!r} is not known, so it was not used.") for name in unknown]
    return Connection(burners, buses, gaps)
