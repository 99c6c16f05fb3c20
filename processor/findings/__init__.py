"""From stages and events to indices and disorder cards."""
