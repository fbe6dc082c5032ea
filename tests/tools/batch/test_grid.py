import jupytext
import pytest
from click.testing import CliRunner

from bondmdp._folders import shipped
from bondmdp.batch._grid import load_grid
from bondmdp.cli import main
from paperlib.scenario import Scenario


def test_the_example_is_the_product_of_its_lists():
    grid = load_grid(shipped("examples") / "grid.toml")
    assert grid.name.startswith("04_")
    assert grid.scenarios == [
        Scenario().replace(cost=cost, months=months)
        for cost in (0, 0.001, 0.01)
        for months in (6, 12)
    ]


def test_a_base_scenario_lists_as_values_and_unquoted_keys(project):
    (project.folder / "base.toml").write_text("seed = 9\n[portfolio]\nmonths = 3")
    project.vary("model.start = [[5, -2, 3], [9, 1.5, -2]]", top='scenario = "base.toml"')
    grid = load_grid(project.grid)
    assert list(grid.axes) == ["model.start"]
    assert grid.scenarios[1] == Scenario().replace(months=3, start=(9, 1.5, -2))


def test_only_code_tells_notebooks_apart(project):
    before = load_grid(project.grid).digest
    notebook = jupytext.reads("# %% [markdown]\n# Prose\n" + project.notebook.read_text(), "py")
    jupytext.write(notebook, project.folder / "tiny.ipynb")
    project.grid.write_text('notebook = "tiny.ipynb"')
    assert load_grid(project.grid).digest == before


OWN = 'notebook = "tiny.py"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("notebook = ", "not valid TOML"),
        ("[grid]\ncost = [0]", "notebook: name one"),
        ('notebook = "99"', "no notebook '99'"),
        ('notebook = "gone.py"', "no file"),
        ('notebook = "broken.ipynb"', "not a Python notebook"),
        ('notebook = "plain.py"', "must set `seeds`"),
        (OWN + "format = 2", "upgrade"),
        (OWN + "[grids]", "did you mean 'grid'"),
        (OWN + '"portfolio.cost" = [0]', "under [grid]"),
        (OWN + "grid = 3", "should be a table"),
        (OWN + "scenario = 3", "should name a file"),
        (OWN + 'scenario = "gone.toml"', "gone.toml"),
        (OWN + "[parameters]\nnote = 1", "did you mean 'notes'"),
        (OWN + "[parameters]\nquick = true", "cannot be set here"),
        (OWN + "[parameters]\nnotes = 2020-01-01", "in quotes"),
        (OWN + '[grid]\n"portfolio.cots" = [0]', "did you mean 'portfolio.cost'"),
        (OWN + "[grid]\nseed = [1, 2]", "--seeds"),
        (OWN + "[grid]\ncost = 0.01", "should be a list"),
        (OWN + "[grid]\ncost = []", "one or more"),
        (OWN + "[grid]\ncost = [0, nan]", "at cost = NaN"),
        (OWN + "[grid]\nmonths = [3, 4]\ncost = [0, 0.0]", "cost: 0.0 is repeated"),
        (OWN + "[grid]\ncost = [0, 0.1]\nmonths = [6, 6]", "months: 6 is repeated"),
        (OWN + "[grid]\ncost = [0]\nportfolio.cost = [0.1]", "already sets"),
        (OWN + "[grid]\nmodel = [{}]\ndecay = [0.1]", "already sets"),
        (OWN + "[grid]\nstart = [9, 1, -2]", "a list of such lists"),
        # Each value is good alone, and only the last point is bad.
        (OWN + "[grid]\nmaturities = [[5], [1]]\nmonths = [6, 18]", "[1], months = 18"),
        (OWN + f"[grid]\nmonths = {[*range(101)]}\npaths = {[*range(100)]}", "over the limit"),
        ('notebook = "04"\n[grid]\nrisk_aversion = [0, 2]', "at risk_aversion = 2"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_written(project, text, message):
    (project.folder / "broken.ipynb").write_text("{")
    (project.folder / "plain.py").write_text("x = 1")
    project.grid.write_text(text)
    result = CliRunner().invoke(main, ["sweep", str(project.grid), "--out", str(project.out)])
    assert result.exit_code == 2
    assert message in result.stderr and "grid.toml" in result.stderr
    assert not project.out.exists()


@pytest.mark.parametrize(
    "options",
    [
        "--seeds 4-2",
        "--workers 0",
        "--workers 99999",
        "--wait nan",
        "--scheduler 127.0.0.1:port",
        "--scheduler tcp://127.0.0.1:99999",
        "--scheduler tpc://127.0.0.1:0",
    ],
)
def test_bad_options_are_refused(project, options):
    command = ["sweep", str(project.grid), "--out", str(project.out), *options.split()]
    assert CliRunner().invoke(main, command).exit_code == 2
    assert not project.out.exists()
