"""How `score` works through many nights."""
