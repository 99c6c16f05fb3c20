"""Redis, the live bus between processor, dashboard and streamer."""
