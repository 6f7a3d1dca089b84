"""Puts pydantic's complaints into words that say how to mend them."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from commonwatt.errors import Fault, suggest

_EXPLAINED = "explained"
_EXPECTED = {
    "float": "a number, with a point for decimals and no unit",
    "int": "a whole number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text. Put it in quotes",
    "date": "a date written as YYYY-MM-DD",
    "datetime": "a time written as YYYY-MM-DD HH:MM",
    "tuple": "a list, such as [a, b]",
    "list": "a list, such as [a, b]",
    "model": "keys and values, such as {key: value}",
    "dict": "keys and values, such as {key: value}",
    "path": "the path of a file",
}


def explained(error: ValidationError, model: type[BaseModel]) -> ValidationError:
    """The same errors, reworded. `model` is the class whose keys were being read."""
    keys = [field.alias or name for name, field in model.model_fields.items()]
    worded = [(each, _words(each, keys)) for each in error.errors(include_url=False) if not _is_echo(each)]
    meant = {words for each, words in worded if each["type"] == "extra_forbidden"}
    lines: list[InitErrorDetails] = [
        {
            "type": PydanticCustomError(_EXPLAINED, "{words}", {"words": words}),
            "loc": each["loc"],
            "input": each["input"],
        }
        for each, words in worded
        # A misspelt key is one mistake, not two.
        if not (each["type"] == "missing" and any(f"mean '{each['loc'][-1]}'" in hint for hint in meant))
    ]
    return ValidationError.from_exception_data(model.__name__, lines)


def faults_of(error: ValidationError) -> list[Fault]:
    return [Fault(each["msg"].removeprefix("Value error, "), each["loc"]) for each in error.errors()]


def _is_echo(error: ErrorDetails) -> bool:
    """pydantic calls a list too short when its entries were refused."""
    return error["type"] == "too_short" and error["ctx"]["actual_length"] < len(error["input"])


def _words(error: ErrorDetails, keys: list[str]) -> str:
    kind, given = error["type"], error["input"]
    if kind in ("extra_forbidden", "invalid_key"):
        key = str(error["loc"][-1])
        if key.isdigit():
            return "this is not a key. If it follows a decimal comma, write a point instead"
        return f"there is no such key. {suggest(key, keys)}"
    if kind == "missing":
        return "this key is missing. Add it"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"]) or [error["ctx"]["expected"]]
        return f"{_shown(given)} is not one of its values. {suggest(given, choices)}"
    if kind in ("too_short", "string_too_short") and not given:
        return "it is empty. Fill it in"
    if kind.startswith(("greater_than", "less_than")):
        is_share = kind.startswith("less") and 0 < min(error["ctx"].values()) <= 1
        limit = error["msg"].replace("Input should be", "it must be")
        return f"{limit}, not {_shown(given)}" + (". Write 5% as 0.05" if is_share else "")
    if kind.split("_")[0] in _EXPECTED and kind.endswith(("type", "parsing", "number", "from_float", "inexact")):
        return f"it is {_shown(given)}, and must be {_EXPECTED[kind.split('_')[0]]}"
    return error["msg"].removeprefix("Value error, ")


def _shown(value: Any) -> str:
    if isinstance(value, Mapping | list):
        return "a list" if isinstance(value, list) else "a set of keys"
    return "null" if value is None else reprlib.repr(value)
