"""Reads a field's docstring when it is asked for. Pydantic would read them all on import, a fifth of the start-up."""

from __future__ import annotations

import ast
import inspect
import textwrap
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler
from pydantic_core import CoreSchema

from commonwatt import fields


class Described(BaseModel):
    """A model that is quick to import, and whose JSON Schema has its fields' docstrings all the same."""

    model_config = ConfigDict(use_attribute_docstrings=fields.describes_on_import, defer_build=True)

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            key = field.alias if field.alias in properties else name
            if key in properties and (text := description(cls, name)):
                properties[key]["description"] = text
        return schema


def description(model: type[BaseModel], name: str) -> str | None:
    """A field's own description, or else the docstring below its latest declaration."""
    if (given := model.model_fields[name].description) is not None:
        return given
    declaring = next((base for base in model.__mro__ if name in inspect.get_annotations(base)), model)
    return _docstrings(declaring).get(name)


@cache
def _docstrings(model: type) -> dict[str, str]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError, SyntaxError):  # It was not made from a file.
        return {}
    found = {}
    for pair in pairwise(definition.body if isinstance(definition, ast.ClassDef) else ()):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found
