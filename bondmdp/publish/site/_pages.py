"""The source tree that Sphinx reads. It has the checkout's layout, so relative links still hold."""

import json
import re
import shutil
from pathlib import Path

import nbformat
from jinja2 import Template

from bondmdp._folders import shipped
from bondmdp.publish.site import _api, _downloads, _explorer
from bondmdp.publish.site._notebooks import chapter
from bondmdp.publish.values import findings
from paperlib._files import write_atomically

# Each part runs from its first notebook to the next part's.
_PARTS = {
    "I. The method": 1,
    "II. The paper's results": 5,
    "III. Can they be believed?": 13,
    "IV. Real curves": 17,
    "V. A treasury desk, and beyond": 19,
    "VI. After the audit": 25,
}
# Pages that are not named here follow the manual's, in alphabetical order.
_MANUAL = (
    *("teaching", "reproducing", "scenario", "readings", "calibration", "limits", "data"),
    *("article", "exact", "sweeps"),
    *("curves", "fit", "backtest", "advise", "desk", "performance", "book", "architecture"),
)
_REFERENCE = ("notation", "glossary", "bibliography")
_LINK = re.compile(r"(!?)\[((?:[^][]|\[[^]]*\])*)\]\(\.\./([^)#\s]*)(#[^)\s]*)?\)")
_CODE_BLOCK = re.compile(r"(^```.*?^```)", re.M | re.S)


def gather(source: Path) -> None:
    """Write every page, and every file that a page links to, into a new folder."""
    shutil.copytree(Path(__file__).parent / "source", source, copy_function=shutil.copyfile)
    for folder in (source, source / "_static"):
        folder.chmod(0o755)  # an installed package may be read-only

    alts = {}
    for path in sorted(shipped("notebooks").glob("[0-9][0-9]_*.ipynb")):
        notebook, alts[f"notebooks/{path.stem}"] = chapter(path)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = _follow_links(cell.source, source)
        write_atomically(source / "notebooks" / path.name, nbformat.writes(notebook))
    write_atomically(source / "alts.json", json.dumps(alts))

    manual = sorted(shipped("docs").glob("*.md"))
    for path in manual:
        text = _follow_links(path.read_text(encoding="utf-8"), source)
        write_atomically(source / "docs" / path.name, text)
    for name, text in _api.pages().items():
        write_atomically(source / "api" / name, text)

    downloads, run = source / "_extra" / "downloads", source / "run.md"
    _downloads.write(downloads)
    write_atomically(run, _downloads.page(run.read_text(encoding="utf-8"), downloads))
    explorer = source / "explorer.md"
    write_atomically(explorer, _explorer.page(explorer.read_text(encoding="utf-8")))
    index = source / "index.md"
    summary = Template(index.read_text(encoding="utf-8"), keep_trailing_newline=True).render(
        findings=findings(shipped("tables")), first=Path(min(alts)).name[:2]
    )
    # The summary links from the project's root, and the manual from one folder down.
    summary = re.sub(r"\]\((?=\w+/)", "](../", summary)
    summary = _follow_links(summary, source).replace("](../", "](")
    write_atomically(index, summary + _contents(list(alts), [path.stem for path in manual]))


def _contents(notebooks: list[str], manual: list[str]) -> str:
    parts: dict[str, list[str]] = {"": ["Summary <self>", "explorer", "run"]}
    for page in notebooks:
        number = int(Path(page).name[:2])
        part = [name for name, first in _PARTS.items() if first <= max(number, 1)][-1]
        parts.setdefault(part, []).append(page)
    known = [name for name in _MANUAL if name in manual]
    others = [name for name in manual if name not in (*_MANUAL, *_REFERENCE)]
    parts["Manual"] = [f"docs/{name}" for name in known + others]
    parts["Reference"] = [*(f"docs/{name}" for name in _REFERENCE if name in manual), "api/index"]
    return "".join(
        "\n```{toctree}\n:hidden:\n"
        + (f":caption: {caption}\n" if caption else "")
        + "\n".join(["", *pages, "```\n"])
        for caption, pages in parts.items()
    )


def _follow_links(markdown: str, source: Path) -> str:
    """Bring in what the links lead to. A link to a file that does not ship keeps only its text."""

    def follow(link: re.Match[str]) -> str:
        image, text, target, anchor = link.groups("")
        folder, _, name = target.partition("/")
        if target == "README.md":
            return f"[{text}](../index.md)"
        if folder in ("notebooks", "docs") and name:
            return f"[{text}](../{folder}/{re.sub(r'[.]py$', '.ipynb', name)}{anchor})"
        if (
            folder not in ("tables", "figures", "examples", "article")
            or (shipped(folder) / name).is_dir()
        ):
            return link[0] if image else text
        if (shipped(folder) / name).is_file():  # if not, Sphinx warns
            _bring(folder, name, source)
        return link[0]

    pieces = _CODE_BLOCK.split(markdown)
    pieces[::2] = [_LINK.sub(follow, prose) for prose in pieces[::2]]
    return "".join(pieces)


def _bring(folder: str, name: str, source: Path) -> None:
    """A file becomes a download, but a table's Markdown becomes a page."""
    path = shipped(folder) / name
    if folder == "tables" and path.suffix == ".md":
        stem = path.stem
        for suffix in (".csv", ".tex"):
            _bring(folder, stem + suffix, source)
        heading = f"---\norphan: true\n---\n# Table: {stem.replace('_', ' ')}\n\n"
        downloads = f"\nDownload it as [CSV]({stem}.csv) or [LaTeX]({stem}.tex).\n"
        write_atomically(source / folder / name, heading + path.read_text("utf-8") + downloads)
    else:
        write_atomically(source / folder / name, path.read_bytes())
