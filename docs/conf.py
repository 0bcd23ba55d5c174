"""Sphinx builds the manual from the repository's root, so that its links also work on disk."""

from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import mmassoc

project, release = "mmassoc", mmassoc.__version__
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb", "notebooks/data/*/*.md", "figures/claims.md"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions, myst_fence_as_directive = ["dollarmath"], ["math"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The stored outputs are those that the tests check.
autodoc_typehints, autodoc_member_order, napoleon_use_ivar = "none", "bysource", True
html_theme, html_title, html_math_renderer = "furo", "mmassoc", "mathml"
default_role, smartquotes = "literal", False  # Names and quoted values are code, to be copied.
html_show_copyright = html_copy_source = False


def _formula(translator: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so equations need no network."""
    latex = node.astext().replace("{aligned}", "{align*}")
    if isinstance(node, nodes.math):
        translator.body.append(convert(latex))
    else:
        formula = convert(latex, display="block").replace("<mtd", '<mtd style="text-align: left"')
        translator.body.append(f'<div style="overflow-x: auto; padding: 1em 0">{formula}</div>')
    raise nodes.SkipNode


def _front_page(app: Sphinx, _: Exception | None) -> None:
    page = '<!DOCTYPE html><meta http-equiv="refresh" content="0; url=docs/index.html">\n'
    Path(app.outdir, "index.html").write_text(page)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_formula, None), (_formula, None))
    app.connect("build-finished", _front_page)
