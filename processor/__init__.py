"""The engine, and the service that runs it on live streams."""
