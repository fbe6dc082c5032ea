"""Walking a strategy through history, without letting it see the future.

>>> import bondmdp
>>> from bondmdp.backtest import backtest
>>> zeros = bondmdp.read_curves(bondmdp.example("simulated_curves.csv")).zeros
>>> result = backtest(zeros, "2023-06", "2023-12", strategies=["exact", "equal"])
>>> list(result.performance().index)
['exact', 'equal']
"""

from bondmdp.backtest.performance import Backtest
from bondmdp.backtest.walk import backtest

__all__ = ["Backtest", "backtest"]
