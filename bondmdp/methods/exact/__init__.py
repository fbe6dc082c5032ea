"""The paper's problem solved in its continuous model, with bounds on how well it was solved."""

from bondmdp.methods.exact._bounds import Certificate, certify
from bondmdp.methods.exact._method import evaluate_exact
from bondmdp.methods.exact._switching import (
    ExactPolicy,
    SwitchingPolicy,
    myopic_policy,
    solve_exact,
)

__all__ = [
    "Certificate",
    "ExactPolicy",
    "SwitchingPolicy",
    "certify",
    "evaluate_exact",
    "myopic_policy",
    "solve_exact",
]
