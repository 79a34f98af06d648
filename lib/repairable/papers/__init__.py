"""The model of each paper that the book reproduces, stated once."""

from . import su, tyagi, yang

__all__ = ["su", "tyagi", "yang"]
