"""What a release offered still works: its names, signatures, flags and stored files."""

import importlib
import inspect
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from bondmdp.batch.sweep import read_sweep, sweep
from bondmdp.cli import main
from paperlib.scenario import Scenario

HERE = Path(__file__).parent
SURFACE = runpy.run_path(str(HERE / "surface.py"))
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))]
MODULES = [entry for release in RELEASES for entry in release["names"].items()]


def accepts(now, then):
    """Whether every call that fitted the old parameters fits the new."""
    if then is None:
        return True
    places = [[p[0] for p in side if p[1].startswith("POSITIONAL")] for side in (now, then)]
    kept = {name: optional for name, _, optional in now}
    old = {name: optional for name, _, optional in then}
    return (
        places[0][: len(places[1])] == places[1]
        and all(name in kept and kept[name] >= optional for name, optional in old.items())
        and all(optional or kind.startswith("VAR") for n, kind, optional in now if n not in old)
    )


def test_the_comparison_can_fail():
    old = SURFACE["parameters"](lambda a, b=1: 0)
    assert accepts(SURFACE["parameters"](lambda a, b=2, *, c=3: 0), old)
    for broken in (lambda a: 0, lambda b, a=1: 0, lambda a, b: 0, lambda a, b=1, *, c: 0):
        assert not accepts(SURFACE["parameters"](broken), old)


@pytest.mark.parametrize(("old", "names"), MODULES, ids=[old for old, _ in MODULES])
def test_every_released_name_is_where_it_was_and_takes_what_it_took(old, names):
    module = importlib.import_module(old)
    for name, then in names.items():
        thing = getattr(module, name)
        now = SURFACE["described"](thing, ["paperlib", "bondmdp"])
        assert accepts(now.get("parameters"), then.get("parameters")), name
        assert set(then.get("fields", ())) <= set(now.get("fields", ())), name
        for member, parameters in then.get("members", {}).items():
            assert accepts(now["members"][member], parameters), f"{name}.{member}"
        if inspect.isclass(thing) or inspect.isfunction(thing):  # the object itself, not a copy
            home = importlib.import_module(thing.__module__)
            assert home.__spec__.origin and getattr(home, thing.__name__) is thing


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_and_notebook_parameter_remains(release):
    flags, notebooks = SURFACE["flags"](main), SURFACE["notebook_parameters"]()
    for command, options in release["flags"].items():
        for flag, choices in options.items():
            assert set(choices) <= set(flags[command][flag])
    for notebook, names in release["notebooks"].items():
        assert set(names) <= set(notebooks[notebook])


def test_old_imports_work_in_a_new_process_and_a_wrong_one_still_fails():
    script = """
from paperlib import desk, exact
from paperlib.market import report
from paperlib.market.text import *
import paperlib.market.backtest, bondmdp.backtest
assert paperlib.market.backtest.backtest is bondmdp.backtest.backtest
assert desk.instruments.payments and desk.bank.coverage_ratio and describe_advice and describe_fit
for wrong in ("paperlib.nothing", "paperlib.market.nothing"):
    try:
        __import__(wrong)
    except ModuleNotFoundError:
        print("refused")
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"refused"] * 2
    assert b"reproduce" in subprocess.check_output([sys.executable, "-m", "paperlib", "--help"])


def test_a_released_sweep_opens_whole_and_resumes_under_its_own_scenario(tmp_path):
    folder = Path(shutil.copytree(HERE / "ca89db9" / "sweep", tmp_path / "sweep"))
    old = read_sweep(folder)
    before = old.results()
    assert old.scenario == Scenario.load(HERE.parents[1] / "examples" / "buy_and_hold_fit.toml")
    assert len(before) == len(pd.read_csv(folder / "results.csv")) and len(old.summary())

    (folder / "parts" / "point-0002" / "seeds-0-1.json.gz").unlink()
    again = sweep(HERE / "ca89db9" / "grid.toml", "0-1", folder, workers=1).results()
    pd.testing.assert_frame_equal(again, before, rtol=1e-7)
