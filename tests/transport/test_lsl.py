import pytest

from somnoscope import InputError
from somnoscope.transport.lsl import Discovery, config_text


@pytest.fixture
def no_own_config(monkeypatch, tmp_path):
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


def test_by_default_discovery_stays_on_this_machine(no_own_config):
    lines = set(config_text(Discovery()).splitlines())
    assert {"ResolveScope = machine", "MachineAddresses = {127.0.0.1}", "KnownPeers = {127.0.0.1}"} <= lines


def test_peers_and_the_local_network_are_added_on_request(no_own_config):
    with_peers = config_text(Discovery(peers=("amp", "ward-2")))
    assert "KnownPeers = {127.0.0.1, amp, ward-2}" in with_peers
    assert "ResolveScope = machine" in with_peers
    assert "ResolveScope = site" in config_text(Discovery(local_network=True))


def test_the_users_own_file_is_respected(no_own_config, tmp_path):
    (tmp_path / "lsl_api.cfg").write_text("[lab]\r\n  SessionID = ward ; ours\r\n", encoding="utf-8-sig")
    assert config_text(Discovery()).split() == ["[lab]", "SessionID", "=", "ward"]


@pytest.mark.parametrize(
    "content", [None, "ResolveScope = machine", "[multicast]\nResolveScope = local", "[ports]\nPortRange = many"]
)
def test_a_file_that_liblsl_would_answer_with_multicast_is_refused(monkeypatch, tmp_path, content):
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "own.cfg"))
    if content:
        (tmp_path / "own.cfg").write_text(content)
    with pytest.raises(InputError, match=r"own\.cfg"):
        config_text(Discovery())
