"""Reads the buyer's meter file, and finds in it the exports of panels that the home has already."""

from __future__ import annotations

from typing import Any

from pydantic import ValidationError

from commonwatt.fields.series import FileSeries
from commonwatt.home.context import errors_under
from commonwatt.reading.checks import NET_FLOWS
from commonwatt.reading.inspection import FileReport, inspect_file
from commonwatt.registry import PluginManager
from commonwatt.sizing.request import as_file, gives_sunshine

_LEAST_EXPORTED_SHARE = 0.01
"""Of the imports. Less than this is a stray reading, and no sign of panels."""


def inspect_series(series: FileSeries, key: str, plugins: PluginManager) -> FileReport:
    with errors_under(key):
        return inspect_file(series.file, plugins=plugins, **series.model_dump(exclude={"file"}, exclude_none=True))


def survey_meter(keys: dict[str, Any], plugins: PluginManager) -> tuple[dict[str, Any], FileReport | None]:
    """The request's keys, with `exports` if the meter shows net flows; and what the meter file holds."""
    try:
        meter = FileSeries.model_validate(as_file(keys["meter"]))
    except ValidationError:
        return keys, None  # there is none, or the request will name this fault with all the others
    report = inspect_series(meter, "meter", plugins)
    roles = {column["name"]: column["role"] for column in report.columns}
    imports = [name for name, role in roles.items() if role == "import"]
    is_about_panels = keys.get("exports") or (report.export_kwh and not gives_sunshine(keys))
    if is_about_panels and imports and meter.column is None and roles.get(report.column) == "load":
        # Exports go with the imports. Beside the whole use, they would leave out what the panels supply directly.
        return survey_meter(keys | {"meter": meter.model_copy(update={"column": imports[0]})}, plugins)
    if keys.get("exports") or (report.export_kwh or 0) <= _LEAST_EXPORTED_SHARE * (report.total_kwh or 0):
        return keys, report
    if not any(NET_FLOWS in warning for warning in report.warnings):
        return keys, report
    if "export" in roles.values():
        return keys | {"exports": meter.model_copy(update={"column": None})}, report
    if meter.negatives == "zero":
        return keys, report
    return keys | {"meter": meter.model_copy(update={"negatives": "zero"}), "exports": meter}, report
