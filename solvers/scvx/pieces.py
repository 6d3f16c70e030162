"""The rows that SCvx has and `ptr` has not: a hard trust region, and virtual control on the dynamics."""

import numpy as np

from slewbench.solvers.conic.blocks import Blocks, Kind
from slewbench.solvers.constraints.energy import SIGNS
from slewbench.solvers.constraints.protocol import About, Piece
from slewbench.solvers.scp import pieces
from slewbench.solvers.scp.space import SparseSpace


def relaxed_dynamics(space: SparseSpace) -> Piece:
    """The defects, each with virtual control of either sign, at the price of any other."""
    exact, size, intervals = pieces.dynamics(space), space.task.states, np.arange(len(space.local))
    columns, positive = space.virtual(2 * size, space.stages(intervals))
    both_signs = np.hstack([np.eye(size), -np.eye(size)])

    def varying(about: About) -> list[Blocks]:
        (rows,) = exact.varying(about)
        return [rows._replace(terms=[*rows.terms, (columns, both_signs * np.reshape(rows.unit, (-1, 1)))])]

    return Piece([positive], varying)


def box(space: SparseSpace) -> Piece:
    """The trust region, at a radius of 0: each step is bounded in the scale in which `ptr` squares it."""
    units, _, _, stiffness = space.unknowns.table()[:, : space.steps]
    steps = np.arange(space.steps)[:, None]
    rows = Blocks(
        Kind.SQUARES, np.zeros(steps.shape), (units / np.sqrt(stiffness))[:, None], [(steps, 1.0)], trust=True
    )
    return Piece([], lambda _: [rows])


def hardened(piece: Piece) -> Piece:
    """The piece, with a bound from both sides on whatever it adds to `ptr`'s trust term."""
    return piece._replace(
        varying=lambda about: [_bounded(rows) if rows.trust else rows for rows in piece.varying(about)]
    )


def _bounded(rows: Blocks) -> Blocks:
    width = rows.values.shape[1]
    both_signs = np.kron(SIGNS[:, None], np.eye(width))
    terms = [(columns, both_signs @ np.atleast_2d(slopes)) for columns, slopes in rows.terms]
    return rows._replace(kind=Kind.POSITIVE, values=np.tile(rows.values, 2), terms=terms)
