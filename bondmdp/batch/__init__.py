"""Running notebooks: all of them once (`reproduce`), or one many times (`sweep`)."""
