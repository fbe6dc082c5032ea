"""The front page follows the tables, in its words as well as its numbers."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from bondmdp.publish.site import _summary
from paperlib.errors import RunError

ROOT = Path(__file__).parents[3]


@pytest.fixture
def tables(tmp_path):
    return shutil.copytree(ROOT / "tables", tmp_path / "tables")


def summary_with(tables, name, column, value):
    table = pd.read_csv(tables / f"{name}.csv")
    table.assign(**{column: value}).to_csv(tables / f"{name}.csv", index=False)
    template = (ROOT / "bondmdp" / "publish" / "site" / "source" / "index.md").read_text(
        encoding="utf-8"
    )
    return " ".join(_summary.page(template, tables).replace("*", "").split())


@pytest.mark.parametrize(
    ("name", "column", "value", "words"),
    [
        ("scorecard", "agrees", True, "215 of 215 printed cells agree"),
        ("scorecard", "agrees", False, "Cells outside the tolerance: 215."),
        ("claims", "Verdict", "holds", "Claims that fail: 0."),
        ("exact_bounds", "Upper bound", 1.5, "the headline is within"),
        ("exact_bounds", "Upper bound", 1.01, "the headline is above"),
        ("audit_waterfall", "Chain policy", 1.2345, "the same policy gets 1.2345"),
        ("backtest_2021_2023", "Final wealth", 7.0, "| Equal weight | 7.000 |"),
        ("backtest_decay", "Lead over equal weight, points a year", 7.0, "lead is +7.00 ("),
    ],
)
def test_a_changed_table_changes_the_page(tables, name, column, value, words):
    assert words in summary_with(tables, name, column, value)


@pytest.mark.parametrize(
    ("gap", "words"),
    [
        ("'+9.00 [+8.00, +10.00]", "ahead of equal weight, which is significant"),
        ("'+9.00 [-1.00, +19.00]", "ahead of equal weight, which is not significant"),
        ("'-9.00 [-10.00, -8.00]", "behind equal weight, which is significant"),
        ("'-9.00 [-19.00, +1.00]", "behind equal weight, which is not significant"),
    ],
)
def test_the_verdict_on_history_follows_its_interval(tables, gap, words):
    page = summary_with(tables, "backtest_gaps_2000_2025", "Exact policy", gap)
    assert f"The exact policy was 9.00 points a year {words}" in page


def test_tables_of_a_changed_scenario_are_not_passed_off_as_the_papers(tables):
    with pytest.raises(RunError, match="changed scenario"):
        summary_with(tables, "scorecard", "agrees", None)
