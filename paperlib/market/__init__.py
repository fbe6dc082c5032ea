"""Real yield curves: read and download them, fit the model, backtest it, and advise."""
