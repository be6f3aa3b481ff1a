"""Warnings, shown at the caller's line."""

import inspect
import json
import warnings
from typing import Any


class DepthfuseWarning(UserWarning):
    """Something is doubtful, and the work goes on."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        #: The kind of warning, such as ``"depth_cut_off"``. A code keeps its meaning in later releases.
        self.code = ""
        #: The keyword options that would mend it, if there are any.
        self.settings: dict[str, Any] = {}


def warn(code: str, message: str, settings: dict[str, Any] | None = None) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warning = DepthfuseWarning(message)
    warning.code, warning.settings = code, settings or {}
    warnings.warn(warning, stacklevel=level)


def pass_on(native: str) -> None:
    """Shows one of the native module's warnings, which are JSON."""
    warn(**json.loads(native))


def message_of(native: str) -> str:
    return str(json.loads(native)["message"])
