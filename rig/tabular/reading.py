"""Opens any logger's file as a table. What it is comes from its first bytes, not its name."""

from pathlib import Path
from typing import Annotated

from analysis.schema import Section, one_of
from rig import textfile
from rig.tabular.table import Table

MOST_BYTES = 2048 * 2**20


class ReadingOptions(Section):
    """The keys of a map that settle what a file leaves open."""

    sheet: str | None = None
    decimal: Annotated[str, one_of(["point", "comma"], "decimal mark")] | None = None
    date_order: Annotated[str, one_of(["day_first", "month_first"], "order")] | None = None


def read_table(path: Path, options: ReadingOptions) -> Table:
    start = textfile.read_bytes(path, MOST_BYTES, only=4)
    if start == b"TDSm":
        from rig.tabular.tdms import read_tdms

        table = read_tdms(path, options.sheet)
    elif start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from rig.tabular.workbook import read_workbook

        table = read_workbook(path, options.sheet)
    else:
        from rig.tabular.delimited import read_delimited

        mark = options.decimal and {"point": ".", "comma": ","}[options.decimal]
        table = read_delimited(path, textfile.read_text(path, MOST_BYTES), decimal=mark)
    for column in table.columns:
        column.blank_markers()
    return table
