"""Verdicts on a paper's equations and claims, each backed by a computation."""

import random
import re
import sys
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from .._numbers import is_sympy, objects
from .._rational import in_field
from ._output import Output, markdown_table

VERDICTS = ["reproduced", "corrected", "definition", "not checkable"]


def agree(first: Any, second: Any, rtol: float = 1e-9) -> bool:
    """Tell whether two results are the same.

    Expressions must be identical, and numbers within `rtol`. A string such as "0.9166" is a
    printed value, which the other must round to. Lists and matrices are compared entry by
    entry. If sympy can neither prove nor refute an identity, this raises `ValueError`.

    Examples
    --------
    >>> agree("0.667", 2 / 3), agree("0.666", 2 / 3)
    (True, False)
    """
    first, second = (x.tolist() if hasattr(x, "tolist") else x for x in (first, second))
    if any(lists := [isinstance(x, list | tuple) for x in (first, second)]):
        if not all(lists) or len(first) != len(second):
            return False
        if not first:
            raise ValueError("there is nothing to compare")
        return all(agree(a, b, rtol) for a, b in zip(first, second, strict=True))
    if isinstance(first, str) or isinstance(second, str):
        printed, value = (first, second) if isinstance(first, str) else (second, first)
        number = Decimal(printed.replace(",", ""))
        return abs(Decimal(float(value)) - number) <= Decimal(5).scaleb(
            int(number.as_tuple().exponent) - 1
        )
    if (is_sympy(first) or is_sympy(second)) and float not in (type(first), type(second)):
        return first == second or _vanishes(first - second)
    if np.isnan([float(first), float(second)]).any():
        raise ValueError("NaN can be neither confirmed nor refuted")
    return bool(np.isclose(float(first), float(second), rtol=rtol, atol=0))


def _vanishes(difference: Any) -> bool:
    """Refute by a value at some point, or prove by simplifying."""
    import sympy

    rng = random.Random(0)
    unknowns = difference.atoms(
        sympy.Derivative, sympy.core.function.AppliedUndef, sympy.Symbol
    )
    point = {
        x: sympy.Rational(rng.randrange(100, 900), 1009) for x in sorted(unknowns, key=str)
    }
    value = difference.xreplace(point).evalf(50)
    if value.is_number and value is not sympy.nan and abs(value) > 1e-40:
        return False
    ((factored,),), back = in_field(objects([difference]))
    if sympy.simplify(back(factored)) == 0:
        return True
    raise ValueError(f"cannot decide whether {difference} is zero")


def quoted(value: Any, text: Any) -> None:
    """Assert that a value rounds to the digits quoted for it, or each of a list of values."""
    if not agree(text, value):
        raise AssertionError(f"expected {text}, but got {value}")


class Audit:
    """A record of verdicts on one paper. A verdict that the computation denies raises.

    Parameters
    ----------
    paper : str
        The paper's short name.
    equations : iterable of int
        Its numbered equations. `report` insists on exactly one verdict for each, given under
        a label that starts with its number, such as "(4)", "(5)–(8)" or "(51), (53)".

    Examples
    --------
    >>> audit = Audit("Example", equations=[1])
    >>> audit.reproduced("(1)", "Half of one", printed="0.6", derived=1 / 2)
    Traceback (most recent call last):
    AssertionError: Example (1) is not reproduced: 0.6 differs from 0.5
    """

    def __init__(self, paper: str, equations: Iterable[int]) -> None:
        self._paper, self._equations = paper, sorted(equations)
        self._section = ""
        self._entries: dict[str, dict[str, str]] = {}

    def section(self, heading: str) -> None:
        """Name the heading under which the next verdicts are derived."""
        self._section = heading

    def reproduced(
        self, label: str, claim: str, printed: Any, derived: Any, rtol: float = 1e-9
    ) -> None:
        """Record that what is printed agrees with what we derived."""
        if not agree(printed, derived, rtol):
            raise AssertionError(
                f"{self._paper} {label} is not reproduced: {printed} differs from {derived}"
            )
        self._record(label, claim, "reproduced")

    def corrected(
        self,
        label: str,
        claim: str,
        *,
        printed: Any,
        corrected: Any,
        derived: Any,
        reads: str,
        should_read: str,
        effect: str,
        rtol: float = 1e-9,
    ) -> None:
        """Record a correction, on which two methods must agree.

        Parameters
        ----------
        label, claim : str
            Where it stands in the paper, and what it is about.
        printed : object
            What the paper's form gives. It must differ from `derived`.
        corrected : object
            What the mended form gives. It must agree with `derived`.
        derived : object
            What an independent method gives.
        reads, should_read, effect : str
            The two forms, and how much the difference matters, in Markdown.
        rtol : float, default 1e-9
            As for `agree`.
        """
        if agree(printed, derived, rtol):
            raise AssertionError(
                f"{self._paper} {label} needs no correction: it gives {derived}"
            )
        if not agree(corrected, derived, rtol):
            raise AssertionError(
                f"the correction of {self._paper} {label} gives {corrected}, not {derived}"
            )
        self._record(
            label, claim, "corrected", reads=reads, should_read=should_read, effect=effect
        )

    def definition(self, label: str, claim: str) -> None:
        """Record an equation that only defines something."""
        self._record(label, claim, "definition")

    def not_checkable(self, label: str, claim: str, why: str) -> None:
        """Record what cannot be checked, and why."""
        self._record(label, f"{claim}: {why}", "not checkable")

    def _record(self, label: str, claim: str, verdict: str, **forms: str) -> None:
        # Keyed by label, so that running a cell again does not repeat its verdicts.
        self._entries[label] = {
            "label": label,
            "claim": claim[:1].upper() + claim[1:],
            "verdict": verdict,
            "section": self._section,
            **forms,
        }

    def report(self) -> Output:
        """Check that every equation has one verdict, and show them all."""
        seen = Counter(n for label in self._entries for n in _numbers(label))
        if wrong := sorted(
            n for n in {*self._equations, *seen} if seen[n] != (n in self._equations)
        ):
            raise AssertionError(
                f"{self._paper}: equations {wrong} need exactly one verdict each"
            )
        entries = sorted(self._entries.values(), key=_place)
        text = as_markdown(entries)
        return Output({"text/markdown": text, "text/plain": tally(entries)}, audit=entries)


def _numbers(label: str) -> list[int]:
    spans = re.findall(r"\((\d+)\)(?:–\((\d+)\))?", label) if label.startswith("(") else []
    return [n for first, last in spans for n in range(int(first), int(last or first) + 1)]


def _place(entry: dict[str, str]) -> int:
    """Order verdicts by the first equation that they name, and put the rest last."""
    number = re.search(r"\((\d+)\)", entry["label"])
    return int(number[1]) if number else sys.maxsize


def tally(entries: list[dict[str, str]]) -> str:
    """Count the verdicts of each kind."""
    counts = Counter(entry["verdict"] for entry in entries)
    return f"{len(entries)} verdicts: " + ", ".join(
        f"{counts[v]} {v}" for v in VERDICTS if counts[v]
    )


def as_markdown(entries: list[dict[str, str]], page: str | None = None) -> str:
    """List the corrections and then every verdict, linked to their sections of `page`."""

    def label(entry: dict[str, str]) -> str:
        anchor = re.sub(r"[^\w\- ]", "", entry["section"].lower()).replace(" ", "-")
        return f"[{entry['label']}]({page}#{anchor})" if page else entry["label"]

    corrections = [
        [f"**{label(e)}** {e['claim']}. *Effect:* {e['effect']}.", e["reads"], e["should_read"]]
        for e in entries
        if e["verdict"] == "corrected"
    ]
    verdicts = [[label(e), e["claim"], e["verdict"]] for e in entries]
    parts = [f"{tally(entries)}."]
    if corrections:
        parts += [
            "**The corrections**",
            markdown_table(["Where", "Printed", "Corrected"], corrections),
        ]
    return "\n\n".join(
        [*parts, "**Every verdict**", markdown_table(["Where", "What", "Verdict"], verdicts)]
    )
