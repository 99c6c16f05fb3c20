"""The commands, and the supervision of the services."""
