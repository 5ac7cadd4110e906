"""The one reader of tables."""

import csv
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from placewise.errors import InputError, counted
from placewise.io.text import read_text
from placewise.problems.table import Table


def delimiter(line: str) -> str:
    """What separates the cells of a line: a tab, a semicolon, a comma, or else spaces."""
    bare = "".join(line.split('"')[::2])
    return next((mark for mark in "\t;," if mark in bare), " ")


def split_rows(path: Path, text: str, mark: str) -> tuple[list[list[str]], list[int]]:
    """The rows that hold anything, with their cells trimmed, and their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True, strict=True)
    rows, lines = [], []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                rows.append(cells)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check the quotation marks.") from None
    return rows, lines


def read_table(path: Path, *, ragged: bool = False) -> Table:
    """A file whose first row names the columns. Every cell stays text. Rows of a `ragged` one may be longer."""
    text = read_text(path)
    rows, lines = split_rows(path, text, delimiter(text.lstrip().partition("\n")[0]))
    if not rows:
        raise InputError(f"{path} is empty. Give it a header line and then the rows.")
    width = max(map(len, rows)) if ragged else len(rows[0])
    for row, line in zip(rows, lines, strict=True):
        if any(row[width:]):
            raise InputError(
                f"{path}, line {line}: {counted(len(row), 'cell')} under a header of {width}. "
                "Remove the extra ones, or put quotation marks around a cell that holds the separator."
            )
        row[width:] = [""] * (width - len(row))
    return Table(str(path), rows[0], rows[1:], lines)


def opened(thing: Any, reader: Callable[[Path], Any] = read_table) -> Any:
    """What the reader makes of a path; anything else as it is."""
    return reader(Path(thing)) if isinstance(thing, str | os.PathLike) else thing
