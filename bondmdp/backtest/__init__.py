"""Walking a strategy through history, without letting it see the future.

>>> import bondmdp
>>> from bondmdp.backtest import backtest
>>> zeros = bondmdp.read_curves(bondmdp.example("simulated_curves.csv")).zeros
>>> result = backtest(zeros, "2023-06", "2023-12", strategies=["exact", "equal"])
>>> list(result.performance().index)
['exact', 'equal']
"""

from bondmdp.backtest._trial import Trial, trial
from bondmdp.backtest.design import Design
from bondmdp.backtest.performance import Backtest
from bondmdp.backtest.walk import backtest

__all__ = ["Backtest", "Design", "Trial", "backtest", "trial"]
