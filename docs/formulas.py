"""A Sphinx extension that writes LaTeX as MathML, so that formulas need no network and no script.

latex2mathml does most of the work, but sets the names of operators without spacing, and lacks some.
So each name is converted as marked text, and then becomes an operator with TeX's spacing.
"""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element, tostring

from docutils import nodes
from latex2mathml.converter import convert_to_element
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

# LaTeX's own operator names. In a displayed formula, the second kind has its subscript underneath.
_FUNCTIONS = (
    "arccos|arcsin|arctan|arg|cos|cosh|cot|coth|csc|deg|dim|exp|hom|ker|lg|ln|log|sec|sin|sinh|"
    "tan|tanh"
)
_WITH_LIMITS = "det|gcd|inf|lim|liminf|limsup|max|min|Pr|sup"
_MARK = "\N{FUNCTION APPLICATION}"
_SCRIPTS = ("msub", "msup", "msubsup")
_THIN_SPACE = "0.167em"


def to_mathml(latex: str, display: str) -> str:
    """`display` is "inline" or "block". A command that is not understood raises a ValueError."""
    latex = latex.replace("{aligned}", "{align*}")
    latex = re.sub(r"\\mathrm\{(\w)\}", r"\\text{\1}", latex)  # One letter would be italic.
    math = convert_to_element(_mark_operators(latex), display=display)
    for element in math.iter():
        if element.text:
            element.text = re.sub(r"\\([_%&#$])", r"\1", html.unescape(element.text))
            if "\\" in element.text:
                raise ValueError(f"{element.text} would be shown as raw LaTeX")
        if element.text in ("|", "/"):  # TeX adds no space, and a spaced bar reads as "given".
            element.attrib.update(lspace="0", rspace="0")
    for row in math.iter():
        _set_operators(row)
    return tostring(math, encoding="unicode")


def _mark_operators(latex: str) -> str:
    """Write each operator as text: the mark, a star if it takes limits, and its name."""
    latex = re.sub(r"\\arg\s*\\(max|min)", r"\\operatorname*{arg\\,\1}", latex)
    latex = re.sub(rf"\\({_FUNCTIONS})(?![a-zA-Z])", r"\\operatorname{\1}", latex)
    latex = re.sub(rf"\\({_WITH_LIMITS})(?![a-zA-Z])", r"\\operatorname*{\1}", latex)

    def as_text(match: re.Match[str]) -> str:
        name = match["name"].replace(r"\,", "\N{NARROW NO-BREAK SPACE}")
        return rf"\text{{{_MARK}{match['star']}{name}}}"

    return re.sub(r"\\operatorname(?P<star>\*?)\{(?P<name>[^{}]*)\}", as_text, latex)


def _set_operators(row: Element) -> None:
    """Turn the marked text among an element's children into operators, scripts included."""
    for place, child in enumerate(row):
        name = child[0] if child.tag in _SCRIPTS else child
        if not (name.text or "").startswith(_MARK):
            continue
        text = (name.text or "").removeprefix(_MARK)
        name.tag = "mo"
        name.text = text.removeprefix("*")
        if text.startswith("*") and child.tag == "msub":
            child.tag = "munder"
            name.set("movablelimits", "true")
        follows_operand = place > 0 and _ends_an_operand(row[place - 1])
        precedes_operand = place + 1 < len(row) and not _opens_a_bracket(row[place + 1])
        name.set("lspace", _THIN_SPACE if follows_operand else "0")
        name.set("rspace", _THIN_SPACE if precedes_operand else "0")


def _ends_an_operand(element: Element) -> bool:
    return element.tag != "mo" or element.text in (")", "]")


def _opens_a_bracket(element: Element) -> bool:
    return element.tag == "mo" and element.text in ("(", "[")


def _write(translator: Any, node: nodes.Element) -> None:
    display = "inline" if isinstance(node, nodes.math) else "block"
    try:
        mathml = to_mathml(node.astext(), display)
    except ValueError as error:
        getLogger(__name__).warning(f"in the formula {node.astext()}: {error}", location=node)
        raise nodes.SkipNode from None
    if display == "block":
        mathml = f'<div class="formula">{mathml}</div>'
    translator.body.append(mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
