"""The type of all NumPy arrays here."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
