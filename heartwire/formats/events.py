"""Events as text."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

DECIMALS = 6


def plain(value: Any) -> Any:
    """`value` in JSON's types, with numbers to the microsecond and null for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return round(value, DECIMALS) or float(f"{value:.{DECIMALS}g}")
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def to_json(value: Any) -> str:
    return json.dumps(plain(value))


def to_cell(value: Any) -> str:
    """For CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if plain(value) is None else to_json(value)
