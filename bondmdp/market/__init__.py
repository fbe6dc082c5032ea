"""Real curves: fitting the model to them, and pricing bonds on them."""
