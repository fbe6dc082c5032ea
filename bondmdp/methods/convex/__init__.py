"""Many bonds, in any proportions: each month, plan the remaining trades and make the first.

`Planner` is one decision, on plain arrays. `bondmdp.market.forecast` makes those arrays from a view
of the curve. See docs/convex.md.
"""

from bondmdp.methods.convex._bound import convex_bounds
from bondmdp.methods.convex._plan import Conflict, Limit, Plan, Planner
from bondmdp.methods.convex._policy import ConvexPolicy
from bondmdp.methods.convex._scenario import solve_convex

__all__ = ["Conflict", "ConvexPolicy", "Limit", "Plan", "Planner", "convex_bounds", "solve_convex"]
