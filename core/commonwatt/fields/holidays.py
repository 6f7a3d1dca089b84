"""Public holidays, by region or by date."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import WrapValidator

from commonwatt.errors import suggest


def holiday_dates(entries: Sequence[dt.date | str], years: Iterable[int]) -> list[dt.date]:
    """The dates among `entries`, and the holidays of its regions in these years."""
    dates = [entry for entry in entries if isinstance(entry, dt.date)]
    if regions := [entry.partition("-") for entry in entries if isinstance(entry, str)]:
        import holidays

        years = list(years)
        for country, _, part in regions:
            dates.extend(holidays.country_holidays(country, subdiv=part or None, years=years))
    return dates


def _entry(value: Any) -> dt.date | str:
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return _region(value.strip())
    try:
        return dt.date.fromisoformat(value)
    except (ValueError, TypeError):
        raise ValueError(f"{value!r} is no region or date. Write it as DE, DE-BY or YYYY-MM-DD") from None


def _region(code: str) -> str:
    import holidays

    known = holidays.list_supported_countries()
    country, dash, part = code.partition("-")
    if (country := country.upper()) not in known:
        hint = suggest(country, known) if len(country) <= 3 else ""
        mend = hint if hint.startswith("Did") else "Use an ISO 3166 code, such as DE or DE-BY."
        raise ValueError(f"no holidays are known for '{code}'. {mend}")
    parts = {name.upper(): name for name in known[country]}
    if dash and part.upper() not in parts:
        mend = f"Choose from: {', '.join(parts.values())}" if parts else f"Write just {country}"
        raise ValueError(f"'{part}' is not a part of {country}. {mend}")
    return f"{country}-{parts[part.upper()]}" if dash else country


def _entries(value: Any, _: Any) -> tuple[dt.date | str, ...]:
    return tuple(map(_entry, value if isinstance(value, list | tuple) else [value]))


Holidays = Annotated[tuple[dt.date | str, ...] | str, WrapValidator(_entries)]
