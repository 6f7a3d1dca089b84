"""Keeps equal arrays once. The homes of a street share tariffs and sunshine, which is most of their description."""

from __future__ import annotations

import weakref
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
_SHORT, _SAMPLES = 100, 50
_KNOWN: weakref.WeakValueDictionary[bytes, Any] = weakref.WeakValueDictionary()


def shared(value: T) -> T:
    """The same dataclass, tuple or array, holding the arrays of earlier ones wherever they are equal."""
    found: Any = value
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and len(value) > _SHORT and value.strides[0]:
            known = _KNOWN.setdefault(value[:: len(value) // _SAMPLES | 1].tobytes(), value)
            found = known if known is value or (known.dtype == value.dtype and np.array_equal(known, value)) else value
    elif isinstance(value, tuple):
        found = tuple(map(shared, value))
    elif hasattr(value, "__dataclass_fields__"):
        found = object.__new__(type(value))
        vars(found).update({name: shared(part) for name, part in vars(value).items()})
    return found  # type: ignore[no-any-return]
