"""The ways to solve a scenario, behind one interface: `solver.Solver`.

A new one is a file with a subclass, and an entry in `METHODS`.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from paperlib.errors import InputError, suggest

if TYPE_CHECKING:
    from bondmdp.methods.solver import Solver
    from paperlib.scenario import Scenario

# Named, and not imported, so that `--help` can list them without loading a solver.
METHODS = {
    "chain": ["bondmdp.methods.solver:ChainSolver"],
    "exact": [
        "bondmdp.methods.exact._method:ExactMethod",
        "bondmdp.methods.desk._method:DeskMethod",
    ],
    "convex": ["bondmdp.methods.convex._method:ConvexMethod"],
}


def choose(name: str, scenario: "Scenario", **options: Any) -> "Solver":
    """The method of that name. Where it has several solvers, the first that suits the scenario."""
    if name not in METHODS:
        raise InputError(f"method: {name!r} is unknown; {suggest(name, METHODS)}")
    for path in METHODS[name]:
        if (method := resolve_name(path)(**options)).suits(scenario):
            break
    return method
