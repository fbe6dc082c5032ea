"""Any of the paper's tables in one call, for those who do not need to see its experiment."""

import pandas as pd

from paperlib import plots
from paperlib.comparison import _LAYOUTS, _STATISTICS, Comparison, cell_name
from paperlib.published import CURVE_TABLES, cells_by_seed, table_cells
from paperlib.study import Study
from paperlib.tables import number, plus_minus

__all__ = ["Exhibit", "cell_name", "describe_cells"]


class Exhibit(Comparison):
    """The cells of one of the paper's tables, or of all, computed for a study."""

    def __init__(self, study: Study, table: str | None = None) -> None:
        cells = table_cells(table)
        super().__init__(study, cells, cells_by_seed(study.scenario, study.seeds, cells))


def describe_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """Scored cells in words, with the published value beside ours."""
    rows = []
    for cell in cells.itertuples():
        name, digits = _STATISTICS[cell.statistic]
        settings = {
            "12 months": cell.months == 12,
            f"{cell.curve} curve": cell.curve != "mean" or cell.table in CURVE_TABLES,
            f"{cell.volatility} volatility": cell.volatility != "base",
            f"c = {1e4 * cell.cost:g} bp": cell.strategy == "dp",
            f"ρ = {cell.rho:g}": cell.rho < 1,
        }
        case = [plots.NAMES[cell.strategy], *(word for word in settings if settings[word])]
        rows.append(
            {
                "Table": 1 + list(_LAYOUTS).index(cell.table),
                "Case": ", ".join(case),
                "Statistic": name,
                "Published": plus_minus(cell.published, cell.tolerance, digits),
                "Ours": number(cell.ours, digits),
                "Verdict": "knife edge" if cell.agrees else "missed",
            }
        )
    return pd.DataFrame(rows)
