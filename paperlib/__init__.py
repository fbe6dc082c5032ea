"""Multiperiod bond portfolios with trading costs: the library behind the notebooks."""

__version__ = "0.1.0"
