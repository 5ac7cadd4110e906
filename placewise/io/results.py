"""Reading back what Placewise wrote."""

import json
from pathlib import Path

from placewise.errors import InputError
from placewise.io.tables import read_table
from placewise.io.text import read_text
from placewise.problems.table import Table


def read_assignment(path: Path) -> Table:
    """A table of two columns, or the assignment in a `result.json`."""
    if path.suffix.lower() != ".json":
        return read_table(path)
    try:
        document = json.loads(read_text(path))
        return Table(str(path), document["columns"], list(document["assignment"].items()))
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is not a result of Placewise. Give a result.json or a table.") from None
