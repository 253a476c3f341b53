"""Sphinx's settings. The source folder is the project's, so links work in the plain files too."""

import re
import shutil
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from numpydoc.xref import DEFAULT_LINKS
from sphinx.util import logging

import freeboundary

sys.path.insert(0, str(Path(__file__).parent))

project, release = "freeboundary", freeboundary.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "links"]
extensions += ["sphinx_copybutton"]
copybutton_exclude = ".gp, .go"  # Prompts and output are not copied.
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/validation/*.md", "docs/reference/**.rst"]
html_theme, html_title, html_show_copyright = "furo", "freeboundary", False
templates_path = [str(Path(__file__).with_name("templates"))]
html_static_path, html_css_files = ["static"], ["site.css"]
html_math_renderer = "mathml"
default_role = "py:obj"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_default_options = {"members": True, "inherited-members": "tuple,BaseException"}
autodoc_typehints = "none"  # The docstrings give the types.
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS}  # No other site is linked to.
numpydoc_xref_ignore = {"of", "or", "and", "optional", "default", "shape"}
# On some file systems, this page and that of `convergence` would otherwise be one file.
autosummary_filename_map = {"freeboundary.Convergence": "freeboundary.Convergence-class"}

#: The site's contents. A plain file has the README's table instead.
CONTENTS = {
    "Three jobs": ["tables", "approximations", "libraries"],
    "Deciding": ["tutorial", "trial", "published-trial", "procedures", "data", "own-problems"],
    "Background": [
        "method",
        "papers",
        "validation",
        "performance",
        "file-format",
        "changelog",
        "contributing",
    ],
    "Reference": ["api", "reference/freeboundary", "reference/*"],
}


def toctree(entries: list[str], options: str = "") -> str:
    """Return a hidden table of contents, in Markdown."""
    return "\n".join(["", "```{toctree}", ":hidden:", ":glob:", options, *entries, "```", ""])


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """Add the contents to the pages that have others below them."""
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            source[0] += toctree([f"docs/{page}" for page in pages], f":caption: {caption}\n")
    elif name == "docs/validation":
        source[0] += toctree(["validation/*"])


def skip_fields(app: Any, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """Skip a named tuple's fields, which its class's docstring describes."""
    return skip or (getattr(member, "__doc__", None) or "").startswith("Alias for field")


def write_math(translator: Any, node: nodes.Element) -> None:
    """Write a formula as MathML, which a browser typesets with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    # The converter sets no space around a logarithm, and most systems have no font in which the
    # brace of a formula with cases could stretch. So site.css draws that.
    source = re.sub(r"\\ln (?!\()", r"\\, \\ln \\, ", node.astext())
    markup = convert(source, display="block" if is_block else "inline")
    markup = re.sub(r"<mo[^>]*>&#x0007B;</mo><mtable", '<mtable class="cases"', markup)
    translator.body.append(f'<div class="formula">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def refuse_shared_titles(app: Any, env: Any) -> None:
    """Warn, which fails the build, if a reader could not tell two pages apart by their titles."""
    for title, pages in Counter(title.astext() for title in env.titles.values()).items():
        if pages > 1:
            logging.getLogger(__name__).warning("%d pages have the title %r", pages, title)


def add_index(app: Any, error: Exception | None) -> None:
    """Make the README the front page."""
    if error is None:
        shutil.copy(Path(app.outdir) / "README.html", Path(app.outdir) / "index.html")


def setup(app: Any) -> None:
    """Connect the above."""
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", skip_fields)
    app.connect("env-check-consistency", refuse_shared_titles)
    app.connect("build-finished", add_index)
