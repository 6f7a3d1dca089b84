"""Writes docs/reference.md from the models."""

import importlib
import inspect
import json
import pkgutil
import typing
from pathlib import Path

from pydantic import BaseModel

import commonwatt
import commonwatt_plugins
from commonwatt.community.feeder import Feeder
from commonwatt.fields import series
from commonwatt.fields.descriptions import description
from commonwatt.fields.pluggable import Pluggable
from commonwatt.scenario.households import Repeated, Shorthand
from commonwatt.scenario.saving import as_document

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
SERIES = (series.PerDay, series.Values, series.StampedValues, series.FileSeries, series.StandardLoad)
KINDS = {
    "appliance": "Appliances",
    "pv": "PV",
    "storage": "Storage",
    "pricing": "Pricing",
    "sharing": "Sharing",
    "strategy": "Strategies",
    "controller": "Controllers",
}
INTRODUCTION = """# Scenario reference

This page is generated from the models. Unknown keys are errors. A *window* is `"HH:MM-HH:MM"`, with its end excluded. A
*series* is a number, a list, or one of the [forms below](#series). Numbers' ranges are in `commonwatt schema`.
"""


def leaves(annotation):
    if typing.get_origin(annotation) is typing.Annotated:
        yield from leaves(typing.get_args(annotation)[0])
    elif typing.get_origin(annotation) in (None, typing.Literal):
        yield annotation
    else:
        for argument in typing.get_args(annotation):
            yield from leaves(argument)


def row(name, model):
    field = model.model_fields[name]
    parts = list(leaves(field.annotation))
    choices = [
        f"`{value}`" for part in parts if typing.get_origin(part) is typing.Literal for value in typing.get_args(part)
    ]
    note = "A series." if series.FileSeries in parts else f"One of {', '.join(choices)}." if len(choices) > 1 else ""
    if field.is_required():
        default = "required"
    else:
        default = (
            ""
            if field.default_factory or field.default in (None, (), "")
            else f"`{json.dumps(as_document(field.default))}`"
        )
    meaning = " ".join(f"{description(model, name) or ''} {note}".split()).replace("|", r"\|")
    return f"| `{field.alias or name}` | {default} | {meaning} |"


def section(title, *models, shown=None):
    fields = {name: model for model in models for name in model.model_fields if name != "type"}
    summary = " ".join(inspect.cleandoc(models[0].__doc__ or "").split("\n\n")[0].split())
    table = ["| Key | Default | Meaning |", "|---|---|---|", *(row(*pair) for pair in fields.items())] if fields else []
    yield "\n\n".join(filter(None, [title, summary, "\n".join(table)])) + "\n"
    for name, model in fields.items() if shown is not None else ():
        for part in leaves(model.model_fields[name].annotation):
            is_part = (
                inspect.isclass(part) and issubclass(part, BaseModel) and not issubclass(part, (Pluggable, *SERIES))
            )
            if is_part and part not in shown:
                shown.add(part)
                yield from section(f"#### Within `{name}`", part, shown=shown)


def reference():
    families = pkgutil.iter_modules(commonwatt_plugins.__path__, "commonwatt_plugins.")
    modules = [importlib.import_module(family.name) for family in families]
    plugins = commonwatt.PluginManager(*(module for module in modules if hasattr(module, "hookimpl")), installed=False)
    shown = set()
    parts = [
        INTRODUCTION,
        *section("## Scenario", commonwatt.Scenario, Shorthand),
        *section("### `horizon`", commonwatt.Horizon),
        *section("### `finance`", commonwatt.Finance),
        *section("### `feeder`", Feeder),
        *section("### `households[]`", commonwatt.Household, Repeated, shown=shown),
        "## Series\n",
    ]
    for title, form in zip(
        ("`per_day`", "`values`", "`values` with `start`", "`file`", "`yearly_kwh`"), SERIES, strict=True
    ):
        parts += section(f"### {title}", form)
    for kind, title in KINDS.items():
        use = (
            f"Chosen with `--{kind}`, and set with `--setting NAME=VALUE`."
            if kind in ("strategy", "controller")
            else "Chosen by `type`."
        )
        parts.append(f"## {title}\n\n{use}\n")
        for name, model in plugins.classes(kind).items():
            parts += section(f"### `{name}`", model, shown=shown)
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
