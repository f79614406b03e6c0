"""Gaussian elimination for the sparse, symmetric systems of bodies in contact."""

from __future__ import annotations

import numpy as np

from asap.core.arrays import Array
from asap.geometry.compiled import inner


@inner
def eliminate(matrix: Array, least_pivots: Array, values: Array) -> None:
    """Solve in place, on the upper triangle, skipping its zeros. The last two have a row of six for each body."""
    size = len(matrix)
    columns = np.empty(size, dtype=np.int64)
    for k in range(size):
        pivot = matrix[k, k] = max(matrix[k, k], least_pivots[k // 6, k % 6])
        count = 0
        for j in range(k + 1, size):
            if matrix[k, j] != 0:
                columns[count] = j
                count += 1
        for m in range(count):
            i = columns[m]
            factor = matrix[k, i] / pivot
            values[i // 6, i % 6] -= factor * values[k // 6, k % 6]
            for n in range(m, count):
                matrix[i, columns[n]] -= factor * matrix[k, columns[n]]
    for k in range(size - 1, -1, -1):
        total = values[k // 6, k % 6]
        for j in range(k + 1, size):
            total -= matrix[k, j] * values[j // 6, j % 6]
        values[k // 6, k % 6] = total / matrix[k, k]
