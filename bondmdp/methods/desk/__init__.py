"""A treasury desk's problem: risk, coupons, cash, spreads, deposits and regimes.

Each is an option of the one `Scenario`. The modules `risk`, `instruments`, `bank` and `regimes`
hold the parts that are useful alone.
"""

from bondmdp.methods.desk._bound import DualBound, dual_bound, relaxed
from bondmdp.methods.desk._method import best_static_mix, desk_statistics, evaluate_desk, follow
from bondmdp.methods.desk._paths import deposit_paths, desk_paths, history_paths
from bondmdp.methods.desk._policy import DeskPolicy, why_heuristic
from bondmdp.methods.desk._solver import likely_slips, require_desk_method, solve_desk
from bondmdp.methods.desk._weights import durations_years

__all__ = [
    "DeskPolicy",
    "DualBound",
    "best_static_mix",
    "deposit_paths",
    "desk_paths",
    "desk_statistics",
    "dual_bound",
    "durations_years",
    "evaluate_desk",
    "follow",
    "history_paths",
    "likely_slips",
    "relaxed",
    "require_desk_method",
    "solve_desk",
    "why_heuristic",
]
