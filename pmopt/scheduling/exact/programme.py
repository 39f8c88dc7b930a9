"""A mixed-integer programme as arrays, since a schedule's can have millions of entries."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints


class Rows(NamedTuple):
    """matrix · x ≤ limit, or = if `is_equality`. Unless `is_real`, they are whole numbers on binaries."""

    name: str
    matrix: Any
    limit: Floats
    is_equality: bool = False
    is_real: bool = False


class Programme(NamedTuple):
    """Minimise cost · x + constant, with each variable from 0 to `upper`.

    One that is not `is_real` is 0 or 1. If it `is_implied`, it is so by itself once the others are.
    """

    cost: Floats
    constant: float
    upper: Floats
    is_real: Flags
    is_implied: Flags
    blocks: Sequence[Rows]

    def stacked(self) -> tuple[Any, Floats, Flags]:
        """All rows: their matrix, their limits, and which are equalities."""
        from scipy import sparse

        matrix = sparse.vstack([widened(rows.matrix, len(self.cost)) for rows in self.blocks], format="csr")
        matrix.eliminate_zeros()
        matrix.sort_indices()
        limits = np.concatenate([rows.limit for rows in self.blocks])
        return (
            matrix,
            limits,
            np.concatenate([np.full(len(rows.limit), rows.is_equality) for rows in self.blocks]),
        )


def matrix_of(shape: tuple[int, int], *entries: tuple[Any, Any, Any]) -> Any:
    """A sparse matrix from rows, columns and values, which broadcast. Entries in one place add up."""
    from scipy import sparse

    pieces = [[np.ravel(column) for column in np.broadcast_arrays(*entry)] for entry in entries]
    rows, columns, values = (
        np.concatenate([piece[n] for piece in pieces] or [np.zeros(0)]) for n in range(3)
    )
    return sparse.csr_array(
        (values.astype(np.float64), (rows.astype(np.int64), columns.astype(np.int64))), shape=shape
    )


def widened(matrix: Any, width: int, before: int = 0) -> Any:
    """With empty columns on either side."""
    from scipy import sparse

    return sparse.csr_array(
        (matrix.data, matrix.indices + before, matrix.indptr), shape=(matrix.shape[0], width)
    )


def numbered(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys, and the place of each key among them."""
    distinct, places = np.unique(keys, return_inverse=True)
    return distinct, places
