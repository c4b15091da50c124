"""The weather files of Wageningen's crop models (CABO), which have no header and two kinds of line that are not data.

Lines that start with * come first, and then one line with the station's longitude, latitude, altitude and two
coefficients. Each row has the station, the year, the day of the year, and six measurements.
"""

from __future__ import annotations

import numpy as np

from lsys.io.tables.delimited import Row
from lsys.io.tables.skipped_lines import LineAccount
from lsys.io.tables.table_body import Body

MISSING = -99.0

_STATION_LINE_WIDTH = 5
_ROW_WIDTH = 9
_CODE_ROW_STATION = r"^-999\.?$"  # such a row holds codes for the quality of the next row


def find_head(rows: list[Row]) -> list[Row]:
    """The comments and the line about the station, if these are the first rows of a CABO file; or else nothing."""
    comment_count = next((count for count, row in enumerate(rows) if not row.filled[0].startswith("*")), len(rows))
    widths = [(len(row.cells), row.numbers) for row in rows[comment_count : comment_count + 2]]
    if comment_count > 0 and widths == [(_STATION_LINE_WIDTH, _STATION_LINE_WIDTH), (_ROW_WIDTH, _ROW_WIDTH)]:
        return rows[: comment_count + 1]
    return []


def without_code_rows(body: Body, account: LineAccount) -> Body:
    has_codes = body.columns[0].matching(_CODE_ROW_STATION)
    account.skip(body.lines[has_codes], "CABO's codes of quality")
    kept = np.flatnonzero(~has_codes)
    return Body([cells.take(kept) for cells in body.columns], body.lines[kept])
