"""The positions and which of them are neighbours."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from placewise.arrays import Ints, owners, pointers
from placewise.errors import InputError, counted, log
from placewise.problems.labels import Labels

MOST_POSITIONS = 20_000_000
MOST_EDGES = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An undirected simple graph as compressed sparse rows, with each row sorted."""

    positions: Labels
    indptr: Ints
    indices: Ints

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"Graph({counted(len(self), 'position')}, {counted(len(self.indices) // 2, 'edge')})"

    @cached_property
    def degrees(self) -> Ints:
        return np.diff(self.indptr)

    @cached_property
    def tails(self) -> Ints:
        """The position that each entry of `indices` is a neighbour of."""
        return owners(self.indptr)

    def neighbours(self, position: int) -> list[int]:
        return self.indices[self.indptr[position] : self.indptr[position + 1]].tolist()

    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        ones = np.ones(len(self.indices), dtype=np.int32)
        return csr_array((ones, self.indices, self.indptr), shape=(len(self), len(self)))


def require_size(positions: int, edges: int, source: str) -> None:
    for count, most, noun in ((positions, MOST_POSITIONS, "positions"), (edges, MOST_EDGES, "edges")):
        if count > most:
            raise InputError(f"{source} makes {count:,} {noun}. Placewise takes at most {most:,}; make it smaller.")


def from_edges(labels: Sequence[Hashable], tails: Ints, heads: Ints, source: str | None = None) -> Graph:
    """Join positions by index, dropping self-loops and repeats; with a notice if `source` names them."""
    size = len(labels)
    if size == 0:
        raise InputError(f"{source or 'The graph'} has no positions. Give at least one.")
    tails, heads = tails.astype(np.int64), heads.astype(np.int64)
    proper = tails != heads
    tails, heads = tails[proper], heads[proper]
    keys = np.sort(np.concatenate([tails * size + heads, heads * size + tails]))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    dropped = {"self-loop": int((~proper).sum()), "repeated edge": len(tails) - len(keys) // 2}
    if source and any(dropped.values()):
        what = " and ".join(counted(count, noun) for noun, count in dropped.items() if count)
        log.warning("%s: dropped %s.", source, what)
    return Graph(Labels("position", labels), pointers(keys // size, size), (keys % size).astype(np.int32))


def from_pairs(pairs: Iterable[Any], source: str, labels: Iterable[Hashable] = ()) -> Graph:
    """Join positions by label. Those in `labels` come first and may be isolated."""
    index = {label: i for i, label in enumerate(labels)}
    ends = [index.setdefault(end, len(index)) for pair in pairs for end in pair]
    table = np.array(ends, dtype=np.int64).reshape(-1, 2)
    return from_edges(list(index), table[:, 0], table[:, 1], source)


def grid(text: str) -> Graph:
    """`grid:ROWSxCOLUMNS`: ids 0, 1, ... row by row, each joined to the four beside it."""
    shape = re.fullmatch(r"grid:0*([1-9]\d{0,17})x0*([1-9]\d{0,17})", text.strip().lower())
    if not shape:
        raise InputError(f"Cannot read '{text}'. Write grid:ROWSxCOLUMNS, such as grid:10x20.")
    rows, columns = int(shape[1]), int(shape[2])
    require_size(rows * columns, 2 * rows * columns - rows - columns, text)
    cells = np.arange(rows * columns).reshape(rows, columns)
    tails = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    heads = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    return from_edges([str(i) for i in range(cells.size)], tails, heads)


def as_graph(graph: Any) -> Graph:
    """Take a networkx graph, an adjacency matrix or a list of edges."""
    if isinstance(graph, Graph):
        return graph
    if hasattr(graph, "is_directed"):
        if graph.is_directed():
            log.warning("The graph is directed; its edges are read as undirected.")
        return from_pairs(graph.edges(), "The graph", graph.nodes)
    if hasattr(graph, "nonzero"):
        return _from_matrix(graph)
    if isinstance(graph, list | tuple) and all(isinstance(e, list | tuple) and len(e) == 2 for e in graph):
        return from_pairs(graph, "The graph")
    raise InputError(
        f"Cannot use a {type(graph).__name__} as the graph. Give a networkx graph, an adjacency matrix, "
        "a list of pairs, 'grid:ROWSxCOLUMNS' or the path of a file."
    )


def _from_matrix(matrix: Any) -> Graph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The adjacency matrix has shape {matrix.shape}. Give a square one.")
    size = matrix.shape[0]
    tails, heads = (ends.astype(np.int64) for ends in matrix.nonzero())
    keys = np.unique(np.minimum(tails, heads) * size + np.maximum(tails, heads))
    graph = from_edges(range(size), keys // size, keys % size, "The adjacency matrix")
    if len(graph.indices) != np.count_nonzero(tails != heads):
        log.warning("The adjacency matrix is not symmetric; its edges are read as undirected.")
    return graph
