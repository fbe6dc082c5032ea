import numpy as np
import pytest

from bondmdp.batch import notebooks
from bondmdp.batch.seed_noise import printed_decimals, swept_cells
from bondmdp.batch.sweep import sweep
from paperlib.comparison import cell_name
from paperlib.errors import InputError
from paperlib.published import cells_by_seed, published
from paperlib.scenario import Scenario


def test_the_stored_sweep_is_of_today_s_defaults_and_code():
    stored, fix = swept_cells(), "run scripts/sweep_seeds.py"
    assert stored.scenario == Scenario(), fix
    assert stored.by_seed.columns.tolist() == list(range(200))
    live = cells_by_seed(Scenario(), [199], published())
    assert np.allclose(live[199], stored.by_seed[199], rtol=1e-9), fix


def test_trailing_zeros_count_as_printed():
    decimals = dict(zip(published()["published"], printed_decimals()))
    assert (decimals[1.08], decimals[3.1], decimals[56]) == (4, 2, 0)


def test_the_notebook_uses_a_folder_and_its_scenario(project, kernel, monkeypatch):
    small = Scenario().replace(paths=200, months=2, maturities=[1, 7])
    small.save(project.folder / "small.toml")
    project.grid.write_text('notebook = "12"\nscenario = "small.toml"')
    cells = published()
    values = cells_by_seed(small, "4-6", cells)
    kernel.rows = lambda cost, seeds: [
        f"{seed},{cell.strategy},{cell_name(cell)},{values[seed][cell.Index]}"
        for seed in seeds
        for cell in cells.itertuples()
    ]
    sweep(project.grid, "4-6", project.out)
    found = swept_cells(project.out)
    assert found.scenario == small and found.by_seed.equals(values)

    monkeypatch.undo()
    source = notebooks.read_notebook(notebooks.find_notebook("16"))
    source.cells = [
        c for c in source.cells if not {"solution", "check"} & {*c.metadata.get("tags", [])}
    ]
    done = notebooks.execute("16", source, {"sweep": str(project.out), "seeds": [9]})
    shown = str([cell.get("outputs") for cell in done.notebook.cells])
    assert done.failure is None and "**3 seeds**" in shown and "do not place them" in shown


@pytest.mark.parametrize(("grid", "message"), [("cost = [0, 0.1]", "2 points"), ("", "lacks some")])
def test_a_sweep_of_something_else_is_refused(project, kernel, grid, message):
    project.vary(grid)
    sweep(project.grid, "0", project.out)
    with pytest.raises(InputError, match=message):
        swept_cells(project.out)
