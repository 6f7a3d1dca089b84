"""The base of scenario parts whose class is chosen by their `type` key."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import ModelWrapValidatorHandler, ValidationError, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError

from commonwatt.errors import InputError
from commonwatt.fields.model import Model
from commonwatt.registry import Kind, PluginManager, installed_plugins


class Pluggable(Model):
    """Validating a mapping against an interface gives the registered class that its `type` names."""

    kind: ClassVar[Kind]
    default_type: ClassVar[str | None] = None

    type: str

    @model_validator(mode="wrap")
    @classmethod
    def _choose_class(cls, data: Any, handler: ModelWrapValidatorHandler[Any], info: ValidationInfo) -> Any:
        if "kind" not in vars(cls) or not isinstance(data, Mapping):
            return handler(data)
        plugins: PluginManager = (info.context or {}).get("plugins") or installed_plugins()
        name = data.get("type", cls.default_type)
        if name is None:
            raise ValueError(f"`type` is missing. Choose from: {', '.join(sorted(plugins.classes(cls.kind)))}")
        try:
            chosen = plugins.find(cls.kind, str(name))
        except InputError as error:
            fault = PydanticCustomError("unknown_type", "{reason}", {"reason": str(error)})
            raise ValidationError.from_exception_data(
                cls.__name__, [{"type": fault, "loc": ("type",), "input": name}]
            ) from None
        return chosen.model_validate(data, context=info.context)
