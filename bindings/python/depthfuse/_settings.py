"""Keyword options on their way to the library, which defines and checks them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from . import _arrays, _native

Settings = dict[str, bool | str]

#: The keywords of each group of settings.
NAMES = _native.setting_names()


def settings(options: Mapping[str, Any], *groups: str) -> Settings:
    """The options that are given, which must be of these groups."""
    known = [name for group in groups for name in NAMES[group]]
    for name in options.keys() - known:
        raise TypeError(f"{name} is no option here; there are {', '.join(known)}")
    return {name: _switch_or_text(name, value) for name, value in options.items() if value is not None}


def _switch_or_text(name: str, value: Any) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Decimal | Fraction):
        return str(float(value))
    if isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value):
        return ",".join(value)
    array = _arrays.numbers(name, getattr(value, "intrinsic_matrix", value))
    is_matrix = name == "intrinsics" and array.ndim == 2
    return ",".join(map(str, _arrays.intrinsics(name, array) if is_matrix else array.ravel().tolist()))
