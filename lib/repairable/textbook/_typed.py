"""Read an answer that a student has put in quotes: a number, a percentage or a formula."""

import re
import unicodedata
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
TOKEN = re.compile(
    rf"(?P<number>{NUMBER})(?P<percent>\s*%)?|(?:(?:sp|np)\.)?(?P<name>[^\W\d]\w*)|(?P<sign>\S)"
)
SIGNS = {x: x for x in "+-*/^()[],"} | {"−": "-", "×": "*", "·": "*"}


def parsed(text: str, variables: Mapping[str, Any]) -> Any:
    """Return what a text means, in sympy, or the text itself if it is not arithmetic.

    A name is the notebook's sympy expression of that name, or else a new symbol. Only numbers,
    signs and a few functions reach sympy's parser, which would run any code.
    """
    import sympy
    from sympy.parsing.sympy_parser import auto_number, convert_xor, parse_expr

    known = {"exp": sympy.exp, "log": sympy.log, "ln": sympy.log, "sqrt": sympy.sqrt}
    known |= {"e": sympy.E, "pi": sympy.pi}
    known |= {name: x for name, x in variables.items() if isinstance(x, sympy.Expr)}
    meanings: dict[str, Any] = {}

    def in_python(token: re.Match[str]) -> str:
        if name := token["name"]:
            alias = f"x{len(meanings)}"  # a name such as lambda is not Python
            meanings[alias] = known.get(name, sympy.Symbol(_spelt_out(name)))
            return f" {alias} "
        if token["number"]:
            return f"({token['number']}/100)" if token["percent"] else f" {token['number']} "
        return SIGNS[token["sign"]]

    try:
        code = TOKEN.sub(in_python, text).strip()
        return parse_expr(code, meanings, (auto_number, convert_xor))
    except (KeyError, SyntaxError, TokenError, TypeError, ValueError):
        return text


def _spelt_out(name: str) -> str:
    """Write each Greek letter by its name, as sympy does."""
    return re.sub(
        "[α-ωµ]", lambda x: unicodedata.name(x[0].casefold()).split()[-1].lower(), name
    )
