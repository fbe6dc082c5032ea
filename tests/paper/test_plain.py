"""Each tuned kernel equals its plain twin, and the product runs without them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paperlib import bellman, chain, simulate
from paperlib.experiment import evaluate
from paperlib.paths import estimate_chain
from paperlib.scenario import Scenario


def assert_twins(function, *args):
    """An argument that is a function makes a fresh one for each twin."""
    fast, plain = (
        one(*(arg() if callable(arg) else arg for arg in args))
        for one in (function, function.__wrapped__)
    )
    for a, b in zip(fast, plain, strict=True) if isinstance(fast, tuple) else [(fast, plain)]:
        np.testing.assert_allclose(a, b, rtol=1e-12)


@settings(max_examples=25, deadline=None)
@given(
    st.integers(0, 999), st.integers(1, 4), st.integers(1, 11), st.sampled_from([0, 0.002, 0.05])
)
def test_the_twins_agree(seed, bonds, actions, cost):
    rng = np.random.default_rng(seed)
    menu = [*np.eye(bonds), *rng.dirichlet(np.ones(bonds), actions)]
    keys = {"maturities": 1.5 + 3 * np.arange(bonds), "cost": cost * rng.random(bonds)}
    scenario = Scenario(seed=seed).replace(months=3, draws=20, max_states=9, actions=menu, **keys)
    counted, portfolio = estimate_chain(scenario), scenario.portfolio

    assert_twins(chain._label_rows, rng.normal(4, 0.5, (300, bonds)), 0.4)
    before, after = rng.integers(7, size=(2, 200), dtype=np.uint32)
    assert_twins(chain._count_moves, before, after, rng.permutation(7) - 1, 7)
    walk = counted.transitions, counted.mass[:1], counted.prices(portfolio.maturities), (4, 50)
    assert_twins(chain._walk, *walk, lambda: np.random.default_rng(seed))

    assert_twins(bellman._back_up, counted, portfolio, rng.choice([1, 0.9]))
    q = bellman.solve_chain(counted, portfolio).q
    held = rng.dirichlet(np.ones(bonds), 40) * (rng.random((40, 1)) < 0.8)
    assert_twins(bellman._choose, q, portfolio, rng.integers(len(q), size=40), held)

    month = (
        keys["cost"],
        rng.dirichlet(np.ones(bonds), 40),
        rng.uniform(0.9, 1.1, (40, bonds)),
        held,
    )
    books = np.tile(rng.uniform(0.5, 2, (4, 40)), (2, 1, 1))
    fast, plain = simulate._month(*month, *books[0]), simulate._month.__wrapped__(*month, *books[1])
    np.testing.assert_allclose(fast, plain, rtol=1e-12)
    np.testing.assert_allclose(*books, rtol=1e-12)


BREAKS = {
    "no compiler": ({"NUMBA_DISABLE_JIT": "1"}, "", False),
    "no numba": ({}, "import sys; sys.modules['numba'] = None", True),
    "a name that an import needs": (
        {},
        "import numba.core.cgutils as c; del c.get_or_insert_function",
        True,
    ),
    "a name that compiling needs": ({}, "from llvmlite import ir; del ir.IRBuilder.cttz", True),
    "a name that the cache needs": (
        {},
        "import numba.core.caching as c; del c.IndexDataCacheFile",
        True,
    ),
}


@pytest.mark.parametrize(("variables", "damage", "warns"), BREAKS.values(), ids=BREAKS)
def test_solve_gives_the_same_answer_without_the_kernels(tmp_path, variables, damage, warns):
    scenario = Scenario().replace(months=3, paths=300, draws=50)
    scenario.save(tmp_path / "small.toml")
    script = f"{damage}\nfrom bondmdp.cli import main\nmain(['solve', 'small.toml', '--json'])"
    if "cttz" in damage:  # or it would find its machine code in the cache
        variables = {"NUMBA_CACHE_DIR": str(tmp_path)}
    options = {"cwd": tmp_path, "env": os.environ | variables, "capture_output": True, "text": True}
    ran = subprocess.run([sys.executable, "-c", script], **options)
    assert ran.returncode == 0, ran.stderr[-1000:]
    assert ("plain code" in ran.stderr) == warns
    mean = evaluate({"": scenario}, [0]).mean().loc[("", "dp"), "mean"]
    assert json.loads(ran.stdout)["strategies"]["dp"]["mean"] == pytest.approx(mean, rel=1e-10)
