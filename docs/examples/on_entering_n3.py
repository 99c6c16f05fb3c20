"""Acts each time that a bed enters N3. Run it beside `somnoscope monitor`: python on_entering_n3.py [BED]"""

import sys

import somnoscope

previous = None
for estimate in somnoscope.subscribe(*sys.argv[1:]):
    if estimate.stage == "N3" and previous != "N3":
        print(f"entered N3 at {estimate.time_s:.0f} s (p = {estimate.probabilities['N3']:.2f})", flush=True)
    previous = estimate.stage
