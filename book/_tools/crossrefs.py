"""Turn the numbers typed in the text into Sphinx's labels, captions and links."""

import re
from typing import Any

from docutils import nodes
from numbering import CAPTION, CITATION, EQUATION, TAG, cited
from prose import rewritten
from sphinx.transforms import SphinxTransform


def target(kind: str, number: str) -> str:
    """Name the target of a link, such as figure-2-1."""
    return nodes.make_id(f"{kind}-{number}")


def with_roles(text: str) -> str:
    """Make each citation lead to the very equation, figure or table, and not to its section."""

    def role(citation: re.Match[str]) -> str:
        kind, number = cited(citation)
        return (
            f"{{eq}}`{number}`" if kind == EQUATION else f"{{numref}}`{target(kind, number)}`"
        )

    return rewritten(text, CITATION, role)


class CrossReferences(SphinxTransform):
    """Works on the parsed page, so that it also sees what the code cells have printed."""

    default_priority = 200  # before Sphinx gives tables ids of its own

    def apply(self, **_: Any) -> None:
        """Label the equations and tables."""
        for equation in self.document.findall(nodes.math_block):
            self._label_equation(equation)
        for table in list(self.document.findall(nodes.table)):
            self._caption_table(table)

    def _label_equation(self, equation: Any) -> None:
        if tag := TAG.search(equation.astext()):
            equation[:] = [nodes.Text(TAG.sub("", equation.astext()).strip())]
            domain: Any = self.env.get_domain("math")
            domain.note_equation(self.env.docname, tag[1], location=equation)
            equation["number"] = domain.get_equation_number_for(tag[1])
            equation["label"], equation["docname"] = tag[1], self.env.docname
            equation["ids"] = [target(EQUATION, tag[1])]

    def _caption_table(self, table: Any) -> None:
        above = table.previous_sibling()
        if not isinstance(above, nodes.paragraph):
            return
        words = [child for child in above if child.astext()]
        if caption := words and CAPTION.fullmatch(f"**{words[0].astext()}**"):
            above.parent.remove(above)
            table.insert(0, nodes.title("", "", *words[1:]))
            table["names"].append(target(*caption.groups()))
            self.document.note_explicit_target(table)
