"""A plugin that is chosen by name, with its settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from commonwatt.errors import InputError, suggest
from commonwatt.fields.messages import faults_of
from commonwatt.fields.model import Model
from commonwatt.registry import Kind, PluginManager


def configured(kind: Kind, choice: str | Model, settings: Mapping[str, Any] | None, plugins: PluginManager) -> Any:
    if isinstance(choice, Model):
        if settings:
            raise InputError(f"give settings either with a {kind}'s name or in its object, not both", key="settings")
        return choice
    cls: type[Model] = plugins.find(kind, choice)
    for name in settings or {}:
        if name not in cls.model_fields:
            mend = suggest(name, cls.model_fields) if cls.model_fields else "Leave it out."
            raise InputError(f"the {choice} {kind} has no setting '{name}'. {mend}")
    try:
        return cls.model_validate(settings or {})
    except ValidationError as error:
        raise InputError(faults_of(error)) from None
