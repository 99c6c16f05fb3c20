"""From a night's log to its summary: statistics, indices and disorder cards."""
