"""The web server, the page and the night report."""
