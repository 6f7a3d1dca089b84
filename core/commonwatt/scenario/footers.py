"""Tells the lines under a table of homes from the homes."""

from __future__ import annotations

import re
from collections.abc import Callable

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_NOTE = re.compile(
    r"^[#*©]|:( |$)|https?://|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}|^\d+ (rows|homes|households|records|entries)\b"
    r"|^(page|seite|pagina|página|strona|sida|side|sivu) \d"
    r"|^(end of|(last|zuletzt) \w+|copyright|exported|generated|created|printed|updated|prepared|downloaded|as of"
    r"|exportiert|erstellt|gedruckt|exporté|généré|mis à jour|geëxporteerd|bijgewerkt|exportado|generado|esportato) "
)
_SUMMARY = re.compile(
    r"\b((sub)?total[est]?|sum(m[ae]|a)?|som(m[ae])?|(ins)?gesamt\w*|totaal|razem|celkem|yhteensä|i alt|average|mean"
    r"|count|mittelwert|durchschnitt|anzahl|moyenne|gemiddeld|media|promedio)\b"
)
_SENTENCE_WORDS = 6
_HOMES_FOR_A_PATTERN = 3


def without_footer(rows: list[Row], name_at: int, note: Callable[[str], None]) -> list[Row]:
    """The rows, less those at the end that are worded and placed as notes. One sign alone only gives a warning."""
    end = len(rows)
    while end > 1 and _lone_text(rows[end - 1][1], name_at):
        end -= 1
    homes, apart = rows[:end], False
    # Where the homes above all state something, a bare name stands out.
    bare_is_odd = not any(_lone_text(cells, name_at) for _, cells in homes)
    names_are_plain = not any(_NOTE.search(name.lower()) for _, cells in homes for name in cells[name_at : name_at + 1])
    for (above, _), (line, cells) in zip(rows[end - 1 :], rows[end:], strict=False):
        text, apart = _lone_text(cells, name_at), apart or line > above + 1
        worded = names_are_plain and bool(_NOTE.search(text.lower()))
        if worded and (apart or bare_is_odd):
            note(f"Line {line}, '{text}', was passed over as a footer. If it is a home, fill in another of its cells.")
            continue
        homes.append((line, cells))
        stands_out = bare_is_odd and (end >= _HOMES_FOR_A_PATTERN or len(cells) < len(rows[0][1]))
        if worded or apart or stands_out or len(text.split()) >= _SENTENCE_WORDS:
            note(f"Line {line} holds only '{text}', and was taken as a home. If it is a footer, remove it.")
    for line, cells in rows[max(end - 3, 1) : end]:
        if name_at < len(cells) and _SUMMARY.match(cells[name_at].lower().removeprefix("grand ")):
            note(f"Line {line}, '{cells[name_at]}', was taken as a home. If it sums up the others, remove it.")
    return homes


def _lone_text(cells: list[str], name_at: int) -> str:
    """The row's only cell, if that stands first or under `name`."""
    filled = [at for at, cell in enumerate(cells) if cell]
    return cells[filled[0]] if filled in ([0], [name_at]) else ""
