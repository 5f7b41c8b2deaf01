"""Two ways to remember an endless chain in fixed memory."""

from typing import Any

import numpy as np

from smbhviz.core.arrays import Array


class Recent:
    """The latest rows."""

    def __init__(self, *shape: int, dtype: Any = float) -> None:
        """`shape` starts with the number of rows to keep."""
        self._rows, self.count = np.empty(shape, dtype), 0

    def add(self, rows: Array) -> None:
        self.count += len(rows)
        rows = rows[-len(self._rows) :]
        self._rows[np.arange(self.count - len(rows), self.count) % len(self._rows)] = rows

    def last(self, count: int) -> Array:
        first = self.count - min(count, self.count, len(self._rows))
        return self._rows[np.arange(first, self.count) % len(self._rows)]


class Thinned:
    """Every `stride`-th row since the start. The stride doubles whenever they outgrow the room."""

    def __init__(self, capacity: int, width: int) -> None:
        self._capacity, self._count = capacity, 0
        self.rows, self.stride = np.empty((0, width)), 1

    def add(self, rows: Array) -> None:
        self.rows = np.concatenate([self.rows, rows[-self._count % self.stride :: self.stride]])
        self._count += len(rows)
        while len(self.rows) > self._capacity:
            self.rows, self.stride = self.rows[::2], 2 * self.stride

    def at_most(self, count: int) -> tuple[Array, int]:
        """An even sample, and its stride. A power of two, so points stay put as more arrive."""
        step = 1 << (max(len(self.rows) - 1, 0) // count).bit_length()
        return self.rows[::step], step * self.stride
