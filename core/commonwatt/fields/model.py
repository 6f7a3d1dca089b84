"""The base of every scenario model, and the field types that they share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from commonwatt.fields.confinement import check_confined
from commonwatt.fields.descriptions import Described
from commonwatt.fields.messages import explained


class Model(Described):
    """A frozen part of a scenario. Unknown keys are errors; a field's docstring is its reference text."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        serialize_by_alias=True,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _in_plain_words(cls, data: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        try:
            return handler(data)
        except ValidationError as error:
            raise explained(error, cls) from None


def _refuse_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not '{str(value).lower()}'")
    return value


def _anchor(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder") or Path.cwd()
    check_confined(path, folder)
    return folder / path.expanduser()


_NOT_BOOL = BeforeValidator(_refuse_truth_value)

Number = Annotated[float, _NOT_BOOL]
NonNegative = Annotated[float, Field(ge=0), _NOT_BOOL]
Positive = Annotated[float, Field(gt=0), _NOT_BOOL]
Share = Annotated[float, Field(ge=0, le=1), _NOT_BOOL]
Efficiency = Annotated[float, Field(gt=0, le=1), _NOT_BOOL]
Count = Annotated[int, Field(ge=1), _NOT_BOOL]
DataFile = Annotated[Path, AfterValidator(_anchor)]
"""A path, relative to the scenario file (or to the working directory, for a scenario built in Python)."""

_T = TypeVar("_T")
Written: TypeAlias = _T | Mapping[str, Any]
"""A model, or the mapping that a scenario file has in its place."""
if TYPE_CHECKING:
    Many: TypeAlias = Sequence[_T]
    """Several values in a field. They are kept as a tuple, and a type checker lets a list stand for them."""
else:
    Many = tuple[_T, ...]
