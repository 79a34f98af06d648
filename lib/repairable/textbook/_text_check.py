"""Checks of a notebook's text, which bind its authors and never stop its readers."""

import os
import warnings
from collections.abc import Callable

STRICT = "REPAIRABLE_STRICT"  # the book's build and tests set this variable to 1
NOTICE = "The text describes the book's numbers, and the results of the code follow yours."
ADVICE = (
    "The text no longer agrees with the code. Undo the change, or rewrite both the text and "
    "this check for the new results, and then run `make refresh`."
)


class TextCheck:
    """A decorator that runs a function at once, to check what a notebook's text says.

    The text is true only for the numbers that it was written for. When a reader's own numbers
    make a check fail, it prints one sentence, and the later checks are skipped. With the
    environment variable ``REPAIRABLE_STRICT=1``, as in the book's build, a failure raises.

    Make one in the first cell of checks, so that each run of the notebook starts afresh.

    Examples
    --------
    >>> from repairable.textbook import quoted
    >>> text_check, life = TextCheck(), 600
    >>> @text_check
    ... def _():
    ...     quoted(life / (life + 25), "0.952")
    The text describes the book's numbers, and the results of the code follow yours.
    """

    def __init__(self) -> None:
        self._told = False

    def __call__(self, check: Callable[[], object]) -> None:
        """Run one check. Being a function, it keeps its variables to itself."""
        if os.environ.get(STRICT) == "1":
            try:
                check()
            except AssertionError as failure:
                failure.add_note(ADVICE)
                raise
        elif not self._told:
            try:
                with warnings.catch_warnings(action="ignore"):
                    check()
            except Exception:  # other numbers can also remove a state or a root that it needs
                self._told = True
                print(NOTICE)
