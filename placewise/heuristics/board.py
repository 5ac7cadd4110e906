"""A placement in motion: neighbour counts and utilities, kept up to date as agents move."""

from typing import NamedTuple

import numpy as np

from placewise.arrays import Bools, Floats, Ints
from placewise.heuristics.formulas import address, call_sides
from placewise.jit import kernel, wide
from placewise.problems.placement import PlacementData


class Board(NamedTuple):
    indptr: Ints
    indices: Ints
    free: Bools
    counted: Bools
    # By cohort: its group, and the addresses of its formula and of that formula's parameters.
    group_of: Ints
    formulas: Ints
    parameters: Ints
    parameter_store: Floats
    # By position: its cohort, its neighbours by group (the vacant ones last), and what its agent is worth.
    occupant: Ints
    near: Floats
    worth: Floats
    # A change smaller than this is round-off.
    noise: float


def new_board(problem: PlacementData, solution: Ints) -> Board:
    utilities = [cohort.utility for cohort in problem.cohorts]
    store = np.zeros((len(utilities), 1 + max(len(utility.data) for utility in utilities)))
    for row, utility in zip(store, utilities, strict=True):
        row[: len(utility.data)] = utility.data
    board = Board(
        indptr=problem.graph.indptr,
        indices=problem.graph.indices,
        free=problem.fixed < 0,
        counted=problem.counted,
        group_of=problem.group_of,
        formulas=np.array([address(utility) for utility in utilities], dtype=np.int64),
        parameters=np.array([row.ctypes.data for row in store], dtype=np.int64),
        parameter_store=store,
        occupant=solution.astype(np.int32),
        near=problem.near(solution).astype(float),
        worth=np.zeros(len(solution)),
        noise=1e-9,
    )
    appraise(board)
    return board


@kernel
def worth_at(board: Board, v: int) -> float:
    k = board.occupant[v]
    if k == len(board.formulas) or not board.counted[v]:
        return 0.0
    degree = float(board.indptr[v + 1] - board.indptr[v])
    f = board.near[v, board.group_of[k]]
    e = degree - f - board.near[v, board.near.shape[1] - 1]
    return call_sides(board.formulas[k], f, e, degree, board.parameters[k])


@kernel
def appraise(board: Board) -> None:
    for v in range(len(board.worth)):
        board.worth[v] = worth_at(board, v)


@kernel
def put(board: Board, v: int, k: int) -> None:
    """Give a position to a cohort and update the counts, but not yet the worths."""
    old, new = board.group_of[board.occupant[v]], board.group_of[k]
    board.occupant[v] = k
    for w in board.indices[board.indptr[v] : board.indptr[v + 1]]:
        board.near[w, old] -= 1
        board.near[w, new] += 1


@kernel
def change(board: Board, v: int, k: int) -> float:
    """Give a position to a cohort, and return what the total gains."""
    put(board, v, k)
    gained = 0.0
    for j in range(board.indptr[v] - 1, board.indptr[v + 1]):
        w = v if j < board.indptr[v] else board.indices[j]
        worth = worth_at(board, w)
        gained += worth - board.worth[w]
        board.worth[w] = worth
    return gained


@kernel
def gain(board: Board, v: int, k: int) -> float:
    """What `change` would return, with the board left as it is."""
    old = wide(board.occupant[v])
    put(board, v, k)
    gained = worth_at(board, v) - board.worth[v]
    for w in board.indices[board.indptr[v] : board.indptr[v + 1]]:
        gained += worth_at(board, w) - board.worth[w]
    put(board, v, old)
    return gained


@kernel
def gains(board: Board, positions: Ints, k: int, out: Floats) -> None:
    for v in positions:
        out[v] = gain(board, v, k)
