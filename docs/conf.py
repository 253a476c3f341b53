"""Sphinx's settings. The source folder is the project's, so links work in the plain files too."""

import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import freeboundary

project, release = "freeboundary", freeboundary.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/validation/*.md", "docs/reference/*.rst"]
html_theme, html_title, html_show_copyright = "furo", "freeboundary", False
html_math_renderer = "mathml"
default_role = "py:obj"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_default_options = {"members": True, "inherited-members": "tuple,BaseException"}
autodoc_typehints = "none"  # The docstrings give the types.
numpydoc_show_class_members = False

#: The site's contents. A plain file has the README's table instead.
CONTENTS = {
    "Three jobs": ["tables", "approximations", "libraries"],
    "Deciding": ["tutorial", "trial", "published-trial", "procedures", "data", "own-problems"],
    "Background": ["method", "papers", "validation", "performance", "file-format", "contributing"],
    "Reference": ["api", "reference/freeboundary", "reference/*"],
}


def toctree(entries: list[str], options: str = "") -> str:
    """A hidden table of contents, in Markdown."""
    return "\n".join(["", "```{toctree}", ":hidden:", ":glob:", options, *entries, "```", ""])


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """To the two pages that have others below them."""
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            source[0] += toctree([f"docs/{page}" for page in pages], f":caption: {caption}\n")
    elif name == "docs/validation":
        source[0] += toctree(["validation/*"])


def skip_fields(app: Any, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """A named tuple's fields are in its class's docstring."""
    return skip or (getattr(member, "__doc__", None) or "").startswith("Alias for field")


def write_math(translator: Any, node: nodes.Element) -> None:
    """As MathML, which a browser typesets with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if is_block else "inline")
    translator.body.append(f'<p style="margin: 1em 0">{markup}</p>' if is_block else markup)
    raise nodes.SkipNode


def add_index(app: Any, error: Exception | None) -> None:
    """The README is the front page."""
    if error is None:
        shutil.copy(Path(app.outdir) / "README.html", Path(app.outdir) / "index.html")


def setup(app: Any) -> None:
    """Connect the above."""
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", skip_fields)
    app.connect("build-finished", add_index)
