"""What travels between processes: LSL streams and the Redis bus."""
