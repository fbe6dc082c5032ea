"""The article, and the other pages that are filled from the notebooks' named values."""

import io
import json
import re
import runpy
import shutil
import subprocess
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread
from pypdf import PdfReader

from bondmdp.cli import main
from bondmdp.publish import article
from bondmdp.publish.values import fill, findings
from paperlib.errors import RunError

ROOT = Path(__file__).parents[3]
COMMITTED = ROOT / "article" / "article.pdf"


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(pdf).pages).split())


@pytest.fixture
def run(tmp_path):
    """A folder in which only notebook 15 ran. Call it to change that notebook's values file."""
    for name in ("tables/audit_waterfall.csv", "figures/waterfall.svg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "executed").mkdir()
    (tmp_path / "executed" / "15_audit.ipynb").touch()

    def build(change):
        found = json.loads((ROOT / "tables" / "values_audit.json").read_bytes())
        change(found)
        (tmp_path / "tables" / "values_audit.json").write_text(json.dumps(found))
        options = ["--from", str(tmp_path), "--out", str(tmp_path / "a.pdf")]
        return CliRunner().invoke(main, ["article", *options])

    return build


def test_the_committed_article_is_not_stale(tmp_path):
    build = runpy.run_path(str(ROOT / "scripts" / "refresh.py"))["as_make_paper_does"]
    fresh = build(tmp_path / "fresh.pdf")
    assert text_of(fresh) == text_of(COMMITTED), "run `make paper`"
    if f"typst=={version('typst')}\n" in (ROOT / "constraints.txt").read_text():
        assert fresh.read_bytes() == COMMITTED.read_bytes(), "run `make paper`"


def test_nothing_runs_past_the_margins_and_figures_are_vectors(tmp_path):
    article._gather(tmp_path, None)
    pages = article._typeset(tmp_path, format="png", ppi=50.8)  # 20 dots to a centimetre
    for number, png in enumerate(pages, 1):
        ink = imread(io.BytesIO(png))[..., :3].min(axis=2) < 0.9
        ink[-45:, 200:220] = False  # the page's number
        rows, columns = np.nonzero(ink)
        # Two millimetres spare, for the hyphens and descenders that hang out on purpose.
        assert columns.min() >= 46 and columns.max() < 420 - 46, number
        assert rows.min() >= 48 and rows.max() < 594 - 48, number
    pdf = PdfReader(COMMITTED)
    appendix = next(i for i, page in enumerate(pdf.pages) if "A Appendix" in page.extract_text())
    assert 10 <= appendix <= 14 and not any(page.images for page in pdf.pages)


def test_another_run_is_stated_and_a_failed_check_is_told(run, tmp_path):
    def change(found):
        found["seeds"], found["values"]["ceiling"] = "7-9", "#1.2340*"
        found["checks"]["no set reaches the headline"] = False

    assert run(change).exit_code == 0
    text = text_of(tmp_path / "a.pdf")
    assert "more than #1.2340*" in text and "which says that no set reaches the headline" in text
    assert re.findall(r"(\S+) Recomputed", text) == ["7-9"]
    assert "differs from the text" not in text_of(COMMITTED)


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        (lambda found: found.update(is_paper=False), 2, "changed scenario"),
        (lambda found: found.clear(), 2, "not a notebook's values"),
        (lambda found: found["values"].pop("ceiling"), 1, "ceiling"),
        (
            lambda found: found["checks"].pop("no set reaches the headline"),
            1,
            "no set reaches the headline",
        ),
    ],
)
def test_a_changed_scenario_or_a_missing_value_writes_nothing(
    run, tmp_path, change, status, message
):
    ran = run(change)
    assert (ran.exit_code, (tmp_path / "a.pdf").exists()) == (status, False)
    assert message in ran.stderr


@pytest.mark.parametrize("lost", ["waterfall.svg", "references.bib"])
def test_a_missing_figure_or_citation_fails(tmp_path, lost):
    article._gather(tmp_path, None)
    if lost.endswith(".bib"):
        (tmp_path / lost).write_text((tmp_path / lost).read_text().replace("{newey,", "{other,"))
    else:
        (tmp_path / lost).unlink()
    with pytest.raises(RunError, match="not typeset"):
        article._typeset(tmp_path)


def test_no_decimal_is_typed_in_the_prose():
    for name in ("article.typ", "findings.md"):
        source = (ROOT / "article" / name).read_text(encoding="utf-8")
        assert re.findall(r"\d\.\d+(?!\d*(?:pt|fr|em))", source) == []


def test_the_findings_follow_the_values_and_refuse_a_false_sentence(run, tmp_path):
    for path in (ROOT / "tables").glob("values_*"):
        shutil.copy(path, tmp_path / "tables")
    run(lambda found: found["values"].update(ceiling="1.2340"))
    assert "more than 1.2340" in findings(tmp_path / "tables")
    run(lambda found: found["checks"].update({"rounding and noise are most of the gain": False}))
    with pytest.raises(RunError, match="rewrite it"):
        findings(tmp_path / "tables")
    with pytest.raises(RunError, match="missing"):
        fill("{{ audit.nothing }}", ROOT / "tables")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_every_latex_table_fits_an_article_page(tmp_path):
    tables = sorted((ROOT / "tables").glob("*.tex"))
    body = "".join(path.read_text(encoding="utf-8") + "\\clearpage\n" for path in tables)
    head = "\\documentclass{article}\\usepackage{booktabs,graphicx}\\begin{document}\n"
    (tmp_path / "all.tex").write_text(head + body + "\\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert ran.returncode == 0, ran.stdout[-1500:]
    assert re.findall(r"Overfull.*|Float too large.*", ran.stdout) == []
