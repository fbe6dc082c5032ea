"""The paper's problem solved in its continuous model, with bounds on how well it was solved."""

from paperlib.exact._bounds import Certificate, certify
from paperlib.exact._evaluate import evaluate_exact
from paperlib.exact._switching import ExactPolicy, SwitchingPolicy, myopic_policy, solve_exact

__all__ = [
    "Certificate",
    "ExactPolicy",
    "SwitchingPolicy",
    "certify",
    "evaluate_exact",
    "myopic_policy",
    "solve_exact",
]
