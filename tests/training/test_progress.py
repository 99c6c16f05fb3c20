from types import SimpleNamespace

from somnoscope.training import progress


def test_a_log_gets_a_line_a_minute(monkeypatch, capsys):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    for _ in progress.with_progress(range(7), "LSTM"):
        clock.now += 25
    assert capsys.readouterr().err.splitlines() == ["LSTM: 3 of 7", "LSTM: 6 of 7"]
