"""What one dashboard accepts."""

MAX_CONNECTIONS = 512  # of every kind, downloads included
MAX_BROWSERS = 128  # open websockets
MAX_MESSAGE_BYTES = 8192  # from a browser
MAX_MESSAGES_PER_S = 20
MESSAGE_BURST = 60
MAX_BACKLOG_BYTES = 16 * 2**20  # waiting for one browser
STALLED_AFTER_S = 20.0  # to send its request, or to read what waits for it; then a peer is cut off
MAX_SIGNAL_S = 600  # in one request
MAX_SIGNAL_BYTES = 128 * 2**20
MAX_LISTED_NIGHTS = 500
