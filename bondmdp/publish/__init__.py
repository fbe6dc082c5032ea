"""What is handed out: the site, and copies of the notebooks."""
