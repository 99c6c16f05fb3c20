"""Limits on input, well above real use. Anything past them is refused before memory is allocated for it."""

MAX_CHANNELS = 1024
MAX_RATE_HZ = 32_768
MAX_SAMPLES_PER_S = 2_000_000  # all channels of one bed together
MAX_DURATION_S = 14 * 24 * 3600
MAX_RECORD_BYTES = 64 * 2**20
MAX_TEXT_FILE_BYTES = 64 * 2**20
MAX_BEDS = 256  # for one streamer or one processor
MAX_BED_NAME_LENGTH = 64
MAX_NOTE_LENGTH = 500
MAX_EXTERNAL_MARKERS = 100_000  # of one night
MAX_SPEED = 600
MAX_AGE_YEARS = 120
