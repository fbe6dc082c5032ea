"""What the paper left unsaid: its parameters, and where its gain comes from."""
