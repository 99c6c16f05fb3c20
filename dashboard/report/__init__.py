"""The report of a night: one printable page that needs no other file."""
