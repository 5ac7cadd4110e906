"""Reading a graph."""

import os
import re
from pathlib import Path
from typing import Any

from placewise.errors import InputError, log
from placewise.io.tables import delimiter, split_rows
from placewise.io.text import read_text
from placewise.problems.graph import Graph, as_graph, from_pairs, grid
from placewise.problems.numbers import rational

_HEADERS = re.compile(
    r"(source|src|from)\w* (target|dst|dest|to)\w*|u v|tail head|"
    r"(?P<noun>node|vertex|position|id|home|flat|room)_?(1|a) (?P=noun)_?(2|b)|position neighbou?r"
)


def read_graph(graph: str | os.PathLike[str]) -> Graph:
    """Read an edge list, with two ids a line, or build `grid:ROWSxCOLUMNS`. Pass the result to `Placement`."""
    if isinstance(graph, str) and graph.lower().startswith("grid:"):
        return grid(graph)
    return _edge_list(Path(graph))


def opened_graph(graph: Any) -> Graph:
    return read_graph(graph) if isinstance(graph, str | os.PathLike) else as_graph(graph)


def _edge_list(path: Path) -> Graph:
    text = re.sub(r"(?m)^[ \t]*[#%].*$", "", read_text(path))
    mark = delimiter(text.lstrip().partition("\n")[0].removesuffix("{}"))
    if mark == " ":
        text = re.sub(r"(?m)[ \t]+$", "", text).replace("\t", " ")
    rows, lines = split_rows(path, text, mark)
    if not rows:
        raise InputError(f"{path} has no edges. Write two position ids on each line.")
    headed = _HEADERS.fullmatch(" ".join(rows[0][:2]).lower()) is not None
    width = max(2, len(rows[0]))
    if width > 2 and not headed and (width > 3 or (rational(rows[0][2]) is None and rows[0][2] not in ("", "{}"))):
        width = 2
    pairs, alone = [], []
    for row, line in zip(rows[headed:], lines[headed:], strict=True):
        if len(row) < 2 or not row[0] or any(row[width:]):
            raise InputError(
                f"{path}, line {line}: cannot read '{mark.join(row)[:60]}' as an edge. Write two position ids; "
                "for a position with no neighbours, write its id twice."
            )
        if row[1]:
            pairs.append(row[:2])
        else:
            alone.append(row[0])
    if width > 2 and rows[0][2] not in ("", "{}"):
        log.warning("%s: only the first two columns are read; edges have no weights here.", path)
    return from_pairs(pairs, str(path), dict.fromkeys(alone))
