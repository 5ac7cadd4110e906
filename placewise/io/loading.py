"""From settings, which name files, to a problem."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import placewise
from placewise.errors import InputError
from placewise.io.settings import GRAPH, PROBLEMS, SETTINGS
from placewise.io.tables import read_table
from placewise.io.text import read_text
from placewise.problems.table import Table


def required(settings: Mapping[str, Any], name: str) -> Any:
    if name not in settings:
        setting = SETTINGS[name]
        usage = setting.placeholder if setting is GRAPH else f"{setting.flag} {setting.placeholder}"
        raise InputError(f"{usage} is missing. Give it ({setting.help}), or set {name} in a config.")
    return settings[name]


def load_problem(name: str, settings: Mapping[str, Any]) -> Any:
    given = {each.name: settings[each.name] for each in PROBLEMS[name][1] if each.name in settings}
    if name == "quota":
        for key in ("agents", "items"):
            required(given, key)
        return placewise.QuotaAssignment(**given)
    if "rooms" not in given:
        required(given, "graph")
    if "people" not in given:
        required(given, "groups")
    if name == "integration":
        given["utility"] = "integration"
    return placewise.Placement(**given)


def read_assignment(path: Path) -> Table:
    """A table of two columns, or the assignment in a `result.json`."""
    if path.suffix.lower() != ".json":
        return read_table(path)
    try:
        document = json.loads(read_text(path))
        return Table(str(path), document["columns"], list(document["assignment"].items()))
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a result of Placewise. Give a result.json or a table.") from None
