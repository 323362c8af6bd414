"""The shipped tables with some of their points hidden, to check what they then predict."""

from dataclasses import replace

from gkp_mbqc.studies import Calibration, read_calibration
from gkp_mbqc.studies.calibration.tables import ProtocolTable


def changed(table, **changes):
    return ProtocolTable.of(table.name, table.architecture, replace(table.measured, **changes))


def hiding(table, hides):
    """The table without the rows that `hides` picks, among the other shipped tables."""
    points = {
        test: tuple(row for row in rows if not hides(row))
        for test, rows in table.measured.points.items()
    }
    shipped = read_calibration()
    tables = (changed(table, points=points), *(one for one in shipped.tables if one is not table))
    return Calibration(tables, shipped.seed, shipped.model_version).tables[0]


def levels_to_hide():
    """Each table's label, with each level whose level below is made by the same rule."""
    for table in read_calibration().tables:
        for level in (2, 3):
            protocol = table.protocol
            alike = protocol.share_kept(level) == protocol.share_kept(level - 1)
            if alike and level > table.first_level and protocol.l0 != level - 1:
                yield table.label, level
