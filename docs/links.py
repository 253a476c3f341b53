"""A Sphinx extension that links each public name to its entry and each figure to its file.

The pages write a name as plain code, such as `fb.load("x")` or `Table.value`, so that they read
well in the repository too.
"""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.util.nodes import make_refnode

_PREFIXES = {"fb.": "freeboundary.", "pr.": "freeboundary.procedures."}
_MODULES = ("", "procedures.", "planning.", "approximations.", "processes.")

#: Without a prefix or arguments, these words mean a command or an argument instead.
_ALSO_WORDS = {"check", "function"}

#: The class whose methods a page means, when it gives only their names.
_OWNERS = {
    "docs/tutorial": ["SamplingProblem"],
    "docs/trial": ["OperatingCharacteristics"],
    "docs/own-problems": ["Solution"],
}

#: The classes of the variables in the pages' examples.
_VARIABLES = {"table.": "Table.", "problem.": "SamplingProblem.", "solution.": "Solution."}


def candidates(code: str, page: str) -> list[str]:
    """Return the full names that some code may mean, the likeliest first."""
    found = re.fullmatch(r"([\w.]+)(\(.*\))?", code, re.DOTALL)
    if not found or code in _ALSO_WORDS:
        return []
    name = found[1]
    for short, full in (_PREFIXES | _VARIABLES).items():
        if name.startswith(short):
            name = full + name.removeprefix(short)
    owners = (f"{owner}." for owner in _OWNERS.get(page, ()))
    return [name, *(f"freeboundary.{within}{name}" for within in (*_MODULES, *owners))]


def linked(app: Any, page: str, code: str, content: nodes.Element) -> nodes.Element | None:
    """Return the content as a link to the page or entry that the code names, or None."""
    if (document := code.removesuffix(".md")) != code and document in app.env.titles:
        return make_refnode(app.builder, page, document, "", content)
    entries = app.env.get_domain("py").objects
    for name in candidates(code, page):
        if name in entries and name != "freeboundary":
            entry = entries[name]
            return make_refnode(app.builder, page, entry.docname, entry.node_id, content, name)
    return None


def link_names_and_figures(app: Any, tree: nodes.document, page: str) -> None:
    """Link the code in a page of Markdown, and let a click open each figure at full size."""
    # The code in the validation's summary names its sections, and no functions.
    is_markdown = not page.startswith("docs/reference/") and page != "docs/validation"
    for code in list(tree.findall(nodes.literal)) if is_markdown else ():
        is_free = not isinstance(code.parent, nodes.reference | nodes.title)
        if is_free and (link := linked(app, page, code.astext(), code.deepcopy())) is not None:
            code.replace_self(link)
    for image in tree.findall(nodes.image):
        image["width"] = "100%"  # Sphinx links any image that has a size to its file.


def index_equations(app: Any, tree: nodes.document) -> None:
    """Index each section by the papers' equations that it cites, as the search drops numbers."""
    for section in tree.findall(nodes.section):
        text = " ".join(
            x.astext() for x in section if not isinstance(x, nodes.section | nodes.literal_block)
        )
        cited = sorted(set(re.findall(r"(?<![\w)])\((?:EC\.)?\d{1,2}\)", text)))
        entries = [("single", number, section["ids"][0], "main", None) for number in cited]
        section.append(addnodes.index(entries=entries))


def link_across_modules(app: Any, env: Any, node: Any, content: Any) -> nodes.Element | None:
    """Link a docstring's name that belongs to another of the public modules."""
    if node.get("refdomain") != "py":
        return None
    return linked(app, node["refdoc"], node["reftarget"], content)


def setup(app: Any) -> None:
    """Connect the above."""
    app.connect("doctree-read", index_equations, priority=100)  # Before the index is gathered.
    app.connect("doctree-resolved", link_names_and_figures)
    app.connect("missing-reference", link_across_modules)
