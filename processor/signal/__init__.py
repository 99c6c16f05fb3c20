"""From raw chunks to clean, graded frames."""
