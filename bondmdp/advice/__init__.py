"""Today's trade for bonds that are already held."""
