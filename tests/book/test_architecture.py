"""Imports follow the flow that docs/architecture.md describes."""

import ast
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "paperlib"
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
# From the inside out. Whatever is not named computes, so a new module gets the strictest rule.
LAYERS = {
    "computes": [],
    "shows": [
        *("matplotlib", "seaborn", "plotly", "IPython", "jinja2"),
        *("paperlib.plots", "paperlib.study", "paperlib.exhibits"),
        *(
            "paperlib.desk.study",
            "paperlib.market.real",
            "paperlib.market.report",
            "paperlib.market.text",
        ),
    ],
    "runs notebooks": [
        *("papermill", "jupytext", "nbformat", "distributed", "sphinx"),
        *("paperlib.batch", "paperlib.book"),
    ],
    "parses arguments": ["click", "argparse", "paperlib.cli", "paperlib.__main__"],
}
BEYOND_THE_PAPER = [
    f"paperlib.{name}"
    for name in [
        "exact",
        "audit",
        "calibration",
        "desk",
        "market",
        "solve",
        "batch",
        "book",
        "cli",
        "__main__",
    ]
]


def within(module, packages):
    return any(fnmatch(f"{module}.", f"{package}.*") for package in packages)


def layer(module):
    return max(
        rank for rank, names in enumerate(LAYERS.values()) if not rank or within(module, names)
    )


@cache
def imports(module):
    """Late imports count too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module}: write imports in full"
            found |= {node.module} | {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def against_the_flow(rule):
    return [f"{a} imports {b}" for a in MODULES for b in sorted(imports(a)) if not rule(a, b)]


def test_no_module_imports_from_a_layer_outside_its_own():
    assert against_the_flow(lambda a, b: layer(b) <= layer(a)) == []


def test_the_papers_core_imports_nothing_beyond_the_paper():
    def rule(a, b):
        return within(a, BEYOND_THE_PAPER) or not within(b, BEYOND_THE_PAPER)

    assert against_the_flow(rule) == []


@pytest.mark.parametrize(
    ("module", "stranger"),
    [
        ("chain", "nelson_siegel"),
        ("bellman", "nelson_siegel"),
        ("simulate", "scenario"),
        ("exact", "market"),
        ("desk", "market"),
    ],
)
def test_parts_that_must_stay_apart(module, stranger):
    def rule(a, b):
        return not (within(a, [f"paperlib.{module}"]) and within(b, [f"paperlib.{stranger}"]))

    assert {f"paperlib.{module}", f"paperlib.{stranger}"} <= set(MODULES)
    assert against_the_flow(rule) == []


def test_the_rules_see_real_imports():
    assert "paperlib.book" in imports("paperlib.cli.book")  # a late one
    assert layer("paperlib.chain") < layer("matplotlib.pyplot") < layer("paperlib.cli.paper")
    named = [name for names in LAYERS.values() for name in names if name.startswith("paperlib")]
    assert set(named + BEYOND_THE_PAPER) <= set(MODULES)
