"""The generators by name, and the checks on their parameters."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from placewise.errors import InputError, unknown
from placewise.families import load
from placewise.io.settings import GENERATORS


def generate(kind: str, parameters: Mapping[str, Any]) -> Any:
    if kind not in GENERATORS:
        raise InputError(unknown("generator", kind, GENERATORS))
    _, path, settings = GENERATORS[kind]
    declared = {each.name: each for each in settings}
    given = dict(parameters)
    for name, value in given.items():
        if name not in declared:
            raise InputError(f"{kind}: {unknown('parameter', name, declared)}")
        least = 1 if declared[name].kind == "integer" and name != "seed" else 0
        if declared[name].kind in ("integer", "number") and not least <= value < math.inf:
            raise InputError(f"{name} is {value}. Give a number of {least} or more.")
        if declared[name].kind == "file":
            given[name] = Path(value)
    return load(path)(**given)
