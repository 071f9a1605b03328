from mirab.config.site.operation import LimitsConfig
from mirab.daemon.process.rate_limit import RateLimiter
from mirab.drivers.link import Message


def test_a_babbling_device_is_dropped_while_others_are_still_heard():
    now_s = 0
    intake = RateLimiter(LimitsConfig(messages_per_s=100), lambda: now_s)
    admitted = [intake.admit(Message("noise", b"1")) for _ in range(10_000)]
    assert sum(map(bool, admitted)) == 501
    assert intake.admit(Message("valve/state", b"closed"))
    now_s = 1
    assert sum(bool(intake.admit(Message("noise", b"1"))) for _ in range(1000)) == 101


def test_a_huge_payload_is_not_queued_whole():
    intake = RateLimiter(LimitsConfig(payload_bytes=1000), lambda: 0)
    assert len(intake.admit(Message("noise", bytes(10**7))).payload) == 1001
