"""What the book's notebooks share: audits, checks, tables, sliders and one style.

It is part of the package so that a downloaded notebook runs in any folder.
"""

from .._core.rational import simplified
from ._agreement import agree, quoted
from ._audit import Audit
from ._output import equations, table
from ._self_check import self_check
from ._sliders import sliders
from ._style import use_style
from ._text_check import TextCheck

__all__ = [
    "Audit",
    "TextCheck",
    "agree",
    "equations",
    "quoted",
    "self_check",
    "simplified",
    "sliders",
    "table",
    "use_style",
]
