"""The JSON Schema of a scenario file, with every plugin's types in it."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import models_json_schema

from commonwatt.community.rule import SharingRule
from commonwatt.home.equipment import Appliance, PVModel, StorageModel
from commonwatt.home.household import Household
from commonwatt.home.pricing import PricingRule
from commonwatt.registry import PluginManager
from commonwatt.scenario.households import Repeated, Shorthand
from commonwatt.scenario.model import Scenario

INTERFACES = (Appliance, PVModel, StorageModel, PricingRule, SharingRule)


def scenario_schema(plugins: PluginManager) -> dict[str, Any]:
    classes = [cls for interface in INTERFACES for cls in plugins.classes(interface.kind).values()]
    models = [Scenario, Household, Shorthand, Repeated, *INTERFACES, *classes]
    references, schema = models_json_schema([(model, "validation") for model in models])
    definitions = schema["$defs"]

    def name(model: Any) -> str:
        return str(references[model, "validation"]["$ref"].rpartition("/")[2])

    for interface in INTERFACES:
        choices = plugins.classes(interface.kind)
        for type_name, cls in choices.items():
            if type_name != interface.default_type:
                definitions[name(cls)].setdefault("required", []).append("type")
        definitions[name(interface)] = {"anyOf": [references[cls, "validation"] for cls in choices.values()]}
    definitions[name(Household)]["properties"] |= definitions.pop(name(Repeated))["properties"]
    root = definitions.pop(name(Scenario))
    root["properties"] |= definitions.pop(name(Shorthand))["properties"]
    root["required"] = ["version", "pricing"]
    # With shared defaults a home's sections may be partial, so only the loader can judge them.
    homes = root["properties"]["households"].pop("items")
    root["if"] = {"not": {"required": ["household_defaults"]}}
    root["then"] = {"properties": {"households": {"items": homes}}}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}
