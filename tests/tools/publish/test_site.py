"""The built site, as files and in a browser. These are in one file so that it is built once."""

import json
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner

import bondmdp
import paperlib
from bondmdp.cli import main
from paperlib.published import with_curve
from paperlib.scenario import Scenario

ROOT = Path(__file__).parents[3]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9][0-9]_*.ipynb"))
PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 900}

# What a reader would see as broken. Folded cells are opened first, since they must fit too.
FAULTS = """async () => {
  document.querySelectorAll("details").forEach((folded) => (folded.open = true));
  await window.MathJax?.startup?.promise;
  const faults = [], all = (selector) => [...document.querySelectorAll(selector)];
  for (const math of all("article .math"))
    if (!math.querySelector("mjx-container svg")?.getBoundingClientRect().width ||
        math.querySelector("[data-mjx-error], [fill=red]"))
      faults.push(`equation: ${math.textContent}`);
  for (const number of all(".eqno")) {
    const [a, b] = [number, number.nextElementSibling].map((box) => box.getBoundingClientRect());
    if (a.left < b.right - 1 && a.top < b.bottom - 1) faults.push(`covered: ${number.textContent}`);
  }
  for (const image of all("img"))
    if (!image.naturalWidth || image.alt.split(" ").length < 3) faults.push(`figure: ${image.src}`);
  const width = document.documentElement.clientWidth;
  const scrolls = (box) => box.tagName !== "ARTICLE" &&
    (getComputedStyle(box).overflowX !== "visible" || scrolls(box.parentElement));
  for (const box of all("article *:not(svg *, mjx-assistive-mml *)"))
    if (box.getBoundingClientRect().right > width + 1 && !scrolls(box.parentElement))
      faults.push(`overflow: ${box.outerHTML.slice(0, 100)}`);
  if (document.documentElement.scrollWidth > width) faults.push("overflow: the page");
  return faults;
}"""


@cache
def soup(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def pages(site):
    return sorted(site.rglob("*.html"))


def chapter(site, notebook):
    return soup(site / "notebooks" / f"{notebook.stem}.html").article


@pytest.fixture
def tab(browser, site):
    """A phone's tab on the site's files. A script's error or a stray request fails the test."""
    context = browser.new_context(viewport=PHONE, offline=True)
    tab, faults = context.new_page(), []

    def note_request(request):
        address = urlsplit(request.url)
        file = Path(url2pathname(address.path))
        ours = address.scheme == "file" and file.is_relative_to(site) and file.is_file()
        if not ours and address.scheme not in ("data", "blob"):
            faults.append(f"{tab.url} asks for {request.url}")

    tab.on("request", note_request)
    tab.on("pageerror", lambda error: faults.append(f"{tab.url}: {error}"))
    yield tab
    context.close()
    assert faults == []


def test_every_page_reads_on_a_phone(tab, site):
    faults = []
    for path in pages(site):
        tab.goto(path.as_uri())
        faults += [f"{path.name}: {fault}" for fault in tab.evaluate(FAULTS)]
    assert faults == []


def test_the_browser_checks_can_fail(tab, site):
    tab.goto((site / "notebooks" / f"{NOTEBOOKS[0].stem}.html").as_uri())
    tab.evaluate(r"""async () => {
      await MathJax.startup.promise;
      document.querySelector("article img").alt = "";
      document.querySelector("article p").style.width = "500px";
      const bad = '<p><span class="math">\\(\\nonesuch\\)</span>' +
        '<span class="math">\\(x^\\)</span>';
      document.querySelector("article").insertAdjacentHTML("beforeend", bad);
      await MathJax.typesetPromise();
    }""")
    kinds = [fault.split(":")[0] for fault in tab.evaluate(FAULTS)]
    assert (kinds.count("equation"), kinds.count("figure")) == (2, 1) and "overflow" in kinds


def test_every_link_resolves(site):
    @cache
    def anchors(path):
        return {tag["id"] for tag in soup(path).find_all(id=True)}

    @cache
    def resolves(folder, path, fragment):
        target = (folder / unquote(path)).resolve()
        inside = target.is_file() and target.is_relative_to(site.resolve())
        return inside and (not fragment or unquote(fragment) in anchors(target))

    broken = []
    for page in pages(site):
        for link in soup(page).find_all("a", href=True):
            address = urlsplit(link["href"])
            path = address.path or page.name
            if not address.scheme and not resolves(page.parent, path, address.fragment):
                broken.append(f"{page.name}: {link['href']}")
    assert broken == []


def test_the_navigation_has_every_notebook_and_page(site):
    sidebar = soup(site / "index.html").select_one(".sidebar-tree")
    listed = [link["href"] for link in sidebar.find_all("a")]
    in_order = [f"notebooks/{path.stem}.html" for path in NOTEBOOKS]
    assert [page for page in listed if page.startswith("notebooks/")] == in_order
    manual = {f"docs/{path.stem}.html" for path in (ROOT / "docs").glob("*.md")}
    assert manual | {"explorer.html", "api/index.html"} <= set(listed)
    assert len(sidebar.select(".caption")) == 7
    for package in (paperlib, bondmdp):
        page = soup(site / "api" / f"{package.__name__}.html").get_text()
        assert all(name in page for name in package.__all__) and ">>>" in page


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_chapter_has_all_of_its_notebook(site, path):
    cells, article = nbformat.read(path, 4).cells, chapter(site, path)
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    alts = [output.metadata["image/png"]["alt"] for output in outputs if "image/png" in output.data]
    assert [image["alt"] for image in article.find_all("img")] == alts
    assert len(article.select(".cell_output table")) >= sum("text/html" in o.data for o in outputs)

    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    prose += [output.data.get("text/markdown", "") for output in outputs]
    numbers = [f"({int(path.name[:2])}.{k + 1})" for k in range("".join(prose).count("$$") // 2)]
    assert [tag.contents[0] for tag in article.select(".eqno")] == numbers

    solutions = [
        c for c in cells if c.cell_type == "code" and "solution" in c.metadata.get("tags", [])
    ]
    folded = article.select(".tag_solution > details:not([open]) .cell_input pre")
    assert [tag.text.strip() for tag in folded] == [cell.source.strip() for cell in solutions]


def test_no_mathematics_notebook_or_citation_is_left_as_plain_text(site):
    left = []
    mention = r"\$\S*[\\_^]|\b[Nn]otebooks? \d\d\b|\b[A-Z][a-z]+( \(|, )(19|20)\d\d\)"
    for page in [site / "index.html", site / "explorer.html", *site.glob("[nd]o*/*.html")]:
        for text in soup(page).article.find_all(string=True):
            found = re.search(mention, " ".join(text.split()))
            if found and not text.find_parent(["a", "pre", "code", "h1", "h2", "h3", "title"]):
                itself = found[0][-2:] == page.name[:2] or page.name == "bibliography.html"
                if not itself and not text.find_parent(class_=["math", "text_html"]):
                    left.append(f"{page.name}: {found[0]}")
    assert left == [], "a citation needs an entry in docs/bibliography.md"


def test_the_site_holds_no_path_of_this_machine_and_spares_other_files(site):
    places = (ROOT, site.parent, sys.prefix, sys.base_prefix, Path(tempfile.gettempdir(), "bond"))
    paths = [str(place).encode() for place in places if len(Path(place).parts) > 2]
    for file in filter(Path.is_file, site.rglob("*")):
        content = file.read_bytes()
        assert not [path for path in paths if path in content], file
    assert (site / "notes.txt").read_text() == "mine"


def test_the_summary_quotes_the_scorecard(site):
    card = pd.read_csv(ROOT / "tables" / "scorecard.csv")
    assert f"{card['agrees'].sum()} of {len(card)}" in soup(site / "index.html").article.text


def test_search_finds_a_chapter(tab, site):
    tab.set_viewport_size(DESKTOP)
    tab.goto((site / "index.html").as_uri())
    tab.get_by_role("textbox", name="Search").fill("backward induction")
    tab.keyboard.press("Enter")
    tab.locator("#search-results a", has_text="The decision process").first.click()
    tab.wait_for_url("**/04_decision_process.html*")


def test_a_solution_unfolds_from_the_keyboard(tab, site):
    tab.goto((site / "notebooks" / f"{NOTEBOOKS[0].stem}.html").as_uri())
    solution = tab.locator(".tag_solution").first
    assert not solution.locator("pre").is_visible()
    solution.locator("summary").press("Enter")
    assert solution.locator("pre").is_visible()


def test_the_explorer_agrees_with_the_command(tab, site, tmp_path):
    def charts():
        drawn = (
            "id => (({x, y, z}) => JSON.stringify([x, y, z]))(document.getElementById(id).data[0])"
        )
        return [tab.evaluate(drawn, name) for name in ("policy-map", "wealth", "turnover")]

    def check(toml):
        # The scenario is written here, so that a page that mislabels its results cannot pass.
        found = []
        for text in (toml, tab.inner_text("#scenario")):
            (tmp_path / "mine.toml").write_text(text)
            found.append(Scenario.load(tmp_path / "mine.toml"))
        assert found[0] == found[1].replace(solver=found[0].solver)
        command = ["solve", str(tmp_path / "mine.toml"), "--method", "exact", "--json"]
        solved = json.loads(CliRunner().invoke(main, command, catch_exceptions=False).stdout)
        assert tab.inner_text("#value") == f"{solved['value']:.4f}"
        for row, name in (("policy", "dp"), ("equal", "equal")):
            shown = [tab.inner_text(f"#{row}-{key}") for key in ("mean", "q5", "turnover")]
            expected = "{mean:.4f} ± {std_error:.4f}|{q5:.4f}|{turnover:.2f}"
            assert shown == expected.format(**solved["strategies"][name]).split("|")

    tab.goto((site / "explorer.html").as_uri())
    check("")
    before = charts()
    tab.get_by_label("Cost of trading").press("End")
    check("[portfolio]\ncost = 0.01")
    assert [a != b for a, b in zip(before, charts())] == [True, True, False]

    for key in ("Home", "End", "ArrowRight"):  # horizon, curve and risk aversion
        before = charts()
        tab.keyboard.press("Tab")
        tab.keyboard.press(key)
        assert all(a != b for a, b in zip(before, charts()))
    start = list(with_curve(Scenario(), "inverted").model.start)
    check(f"model.start={start}\nportfolio={{cost=0.01, months=3}}\nobjective.risk_aversion=2")

    before = charts()
    tab.get_by_role("radio", name="2y").check()
    assert [a != b for a, b in zip(before, charts())] == [True, False, False]
    assert tab.evaluate(FAULTS) == []
