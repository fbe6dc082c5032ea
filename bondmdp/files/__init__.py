"""Reading curve and holdings files as their publishers and users write them."""
