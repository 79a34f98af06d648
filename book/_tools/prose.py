"""Tell the prose of a Markdown text from its code and its mathematics."""

import re
from collections.abc import Callable

CODE = r"^(?P<fence>```+|~~~+).*?^(?P=fence)|(?P<ticks>`+).+?(?P=ticks)|<!--.*?-->"
DISPLAY = r"\$\$.*?\$\$"
INLINE = r"(?<!\\)\$(?:(?!\n\n)[^$])+\$"
NOT_PROSE = f"{CODE}|{DISPLAY}|{INLINE}"


def blanked(text: str, pattern: str = NOT_PROSE) -> str:
    """Put spaces in place of what matches, so that all else keeps its position."""
    return re.sub(pattern, lambda match: " " * len(match[0]), text, flags=re.M | re.S)


def rewritten(
    text: str,
    pattern: re.Pattern[str],
    new: Callable[[re.Match[str]], str],
    outside: str = NOT_PROSE,
) -> str:
    """Substitute as `re.sub` does, but leave alone what begins in code or mathematics."""
    free = blanked(text, outside)
    return pattern.sub(lambda x: x[0] if free[x.start()] == " " else new(x), text)
