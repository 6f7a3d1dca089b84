"""Tables in HTML, which many portals hand out under the name of an xls workbook."""

from __future__ import annotations

from html.parser import HTMLParser

from commonwatt.plugin import Source
from commonwatt_plugins.readers.tables.containers import MAX_SHEET_CELLS, spell
from commonwatt_plugins.readers.tables.table import TOO_LARGE, Grid

_WIDEST_CELL = 100


class _Cells(HTMLParser):
    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source, self.grid = source, Grid([], [], "")
        self.count, self.open = 0, 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.grid.rows.append([])
            self.grid.lines.append(self.getpos()[0])
            self.open = 0
        elif tag in ("td", "th") and self.grid.rows:
            span = dict(attrs).get("colspan") or ""
            self.open = min(int(span), _WIDEST_CELL) if span.isdecimal() and len(span) < 5 else 1
            self.grid.rows[-1] += [""] * self.open
            self.count += self.open
            if self.count > MAX_SHEET_CELLS:
                raise self.source.error(TOO_LARGE)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.open = 0

    def handle_data(self, data: str) -> None:
        if self.open:
            self.grid.rows[-1][-self.open] += data


def read_page(source: Source) -> Grid:
    """The cells of a page's tables, one table after another."""
    cells = _Cells(source)
    cells.feed(source.text())
    cells.close()
    rows = (list(map(spell, row)) for row in cells.grid.rows)
    filled = [(row, line) for row, line in zip(rows, cells.grid.lines, strict=True) if any(row)]
    if len(filled) < 2:
        raise source.error("this is XML or HTML, but no table, Green Button or ENTSO-E data. Download a CSV file")
    return Grid([row for row, _ in filled], [line for _, line in filled], "")
