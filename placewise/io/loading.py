"""From settings, which name files, to a problem."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from placewise.errors import InputError
from placewise.io.graphs import read_graph
from placewise.io.settings import GRAPH, PROBLEMS, SETTINGS
from placewise.io.tables import read_table
from placewise.io.text import read_text
from placewise.io.utility_files import read_rankings, read_utilities
from placewise.problems.placement import Placement
from placewise.problems.quota_assignment import QuotaAssignment
from placewise.problems.table import Table


def required(settings: Mapping[str, Any], name: str) -> Any:
    if name not in settings:
        setting = SETTINGS[name]
        usage = setting.placeholder if setting is GRAPH else f"{setting.flag} {setting.placeholder}"
        raise InputError(f"{usage} is missing. Give it ({setting.help}), or set {name} in a config.")
    return settings[name]


def load_problem(name: str, settings: Mapping[str, Any]) -> Any:
    given = {each.name: settings[each.name] for each in PROBLEMS[name][1] if each.name in settings}
    return _LOADERS[name](given)


def _read_files(given: dict[str, Any], **readers: Callable[[Any], Any]) -> dict[str, Any]:
    """The settings with each file read: by its own reader if it has one, else as a table."""
    return {
        key: readers.get(key, read_table)(Path(value))
        if SETTINGS[key].kind == "file" and isinstance(value, str)
        else value
        for key, value in given.items()
    }


def _integration(given: dict[str, Any]) -> Placement:
    required(given, "groups")
    given["graph"] = read_graph(required(given, "graph"))
    return Placement(**_read_files(given), utility="integration")


def _quota(given: dict[str, Any]) -> QuotaAssignment:
    for key in ("agents", "items"):
        given[key] = read_table(Path(required(given, key)))
    rankings = partial(read_rankings, agents=given["agents"], items=given["items"])
    return QuotaAssignment(**_read_files(given, utilities=read_utilities, rankings=rankings))


_LOADERS = {"integration": _integration, "quota": _quota}


def read_assignment(path: Path) -> Table:
    """A table of two columns, or the assignment in a `result.json`."""
    if path.suffix.lower() != ".json":
        return read_table(path)
    try:
        document = json.loads(read_text(path))
        return Table(str(path), document["columns"], list(document["assignment"].items()))
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a result of Placewise. Give a result.json or a table.") from None
