import os

import pytest

from support.redis_servers import free_port
from support.services import Service


@pytest.mark.slow
def test_the_demo_tells_what_happens_and_waits_before_it_deletes(tmp_path):
    """At the demo's own speed, these 42 minutes pass in 25 s."""
    flags = ["--hours", 0.7, "--speed", 600, "--no-browser", "--port", free_port()]
    with Service("demo", *flags, env=os.environ | {"TMPDIR": str(tmp_path)}) as demo:
        demo.wait_for_output("They stay open for review")
        assert len(list(tmp_path.glob("somnoscope-demo-*/nights/*/*/log.jsonl"))) == 3
        told = demo.output
        demo.interrupt()
        assert demo.output.endswith("Deleting the demo's nights.\n")
    assert "Healthy: alarm at" in told and "Apnea: card: Sleep-disordered breathing" in told
    assert "deleted when the demo stops" in told and " INFO " not in told
    assert not list(tmp_path.glob("somnoscope-demo-*"))
