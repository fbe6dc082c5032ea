"""A Sphinx extension: an anchor for each term of the glossary, and the list that search reads.

An entry is a paragraph that opens in bold. Its words in italics are terms too.
"""

import json
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_PAGE = "docs/glossary"


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-read", _anchor_terms)
    app.connect("build-finished", _list_terms)
    return {}


def _anchor_terms(app: Sphinx, tree: nodes.document) -> None:
    if app.env.docname != _PAGE:
        return
    entries = app.env.metadata[_PAGE].setdefault("entries", [])
    for paragraph in list(tree.findall(nodes.paragraph)):
        bold = next(paragraph.findall(nodes.strong), None)
        if bold is None or not paragraph.astext().startswith(bold.astext()):
            continue
        term = bold.astext().removesuffix(".")
        names = [name.strip() for name in re.split(r"[()]", term) if name.strip()]  # "Point (pp)"
        anchor = nodes.make_id(f"term {names[0]}")
        entries.append(
            {
                "term": term,
                "anchor": anchor,
                "names": [term, *names],
                "also": [words.astext() for words in paragraph.findall(nodes.emphasis)],
                "meaning": " ".join(paragraph.astext().removeprefix(bold.astext()).split()),
            }
        )
        paragraph["ids"].append(anchor)
        link = nodes.reference("", "", bold.deepcopy(), refid=anchor, classes=["term"])
        bold.replace_self(link)


def _list_terms(app: Sphinx, error: Exception | None) -> None:
    """As JavaScript, since a page opened from a disk may not fetch JSON."""
    if not error:
        script = f"const GLOSSARY = {json.dumps(app.env.metadata[_PAGE]['entries'])};\n"
        Path(app.outdir, "_static", "glossary-terms.js").write_text(script, encoding="utf-8")
