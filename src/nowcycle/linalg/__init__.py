"""Banded and state-space kernels on arrays. Nothing here knows pandas or dates."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
