import json

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitbus import wire
from gaitbus.core.samples import SENSOR_COLUMNS, Stream
from gaitbus.wire import columns, sensor_logger
from gaitbus.wire.message import MAX_SAMPLES, RefusedError
from tests.support.buffering import chunks_by_block

T0 = 1_790_000_000
GOOD = {"id": "m", "t": [T0, T0 + 0.5, T0 + 1], "ax": [0, 0.5, 1], "ay": [1, 2, 3], "az": [9.8, 9.7, 9.9]}
ENCODERS = [lambda message: json.dumps(message).encode(), msgspec.msgpack.encode]


def reason_for(payload):
    with pytest.raises(RefusedError) as refusal:
        wire.decode(payload)
    return refusal.value.reason


@pytest.mark.parametrize("encode", [*ENCODERS, lambda message: b"\xef\xbb\xbf\n " + json.dumps(message).encode()])
def test_a_message_becomes_microseconds_and_axes(encode):
    decoded = wire.decode(encode(GOOD | {"battery": {"level": 1}}))
    assert decoded.id == "m"
    assert decoded.samples["acceleration"].t_us.tolist() == [T0 * 10**6, T0 * 10**6 + 500_000, (T0 + 1) * 10**6]
    np.testing.assert_array_equal(
        decoded.samples["acceleration"].values, np.float32([GOOD[a] for a in ("ax", "ay", "az")])
    )


@pytest.mark.parametrize("encode", ENCODERS)
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"ay": None}, "malformed"),
        ({"ax": None, "ay": None, "az": None}, "malformed"),
        ({"gx": [0, 0, 0]}, "malformed"),
        ({"ax": ["1", "2", "3"]}, "malformed"),
        ({"ax": [[1], [2], [3]]}, "malformed"),
        ({"t": None}, "malformed"),
        ({"t": None, "t0": T0, "rate_hz": 0}, "malformed"),
        ({"t": [], "ax": [], "ay": [], "az": []}, "malformed"),
        ({"ax": [0, float("nan"), 0]}, "non_finite"),
        ({"ax": [0, None, 0]}, "non_finite"),
        ({"t": [T0, T0 + 1, float("inf")]}, "non_finite"),
        ({"t": [T0]}, "unequal_lengths"),
        ({"light": [1, 2]}, "unequal_lengths"),
        ({"az": [1, 1, 1], "ay": [0, 0, 0]}, "implausible_units"),
        ({"az": [981, 979, 980]}, "implausible_units"),
        ({"az": [98, 97, 98]}, "implausible_units"),
        ({"az": [1e300, 0, 0]}, "implausible_units"),
        ({"gx": [200, 0, 0], "gy": [0, 0, 0], "gz": [0, 0, 0]}, "implausible_units"),
        ({"t": [T0 * 1000 + step for step in (0, 20, 40)]}, "in_future"),
        ({"t": [T0, T0 + 1, T0 + 601]}, "too_large"),
        (
            {"t": None, "t0": T0, "rate_hz": 1000} | {a: [6] * (MAX_SAMPLES + 1) for a in ("ax", "ay", "az")},
            "too_large",
        ),
    ],
)
def test_refusals_name_their_reason_and_keep_the_id(encode, change, reason):
    payload = encode({name: value for name, value in (GOOD | change).items() if value is not None})
    assert reason_for(payload) == reason
    assert wire.id_of_refused(payload) == "m"


@pytest.mark.parametrize("payload", [b'{"x":' + b"[" * 500_000, b"\x81\xa1x" + b"\x91" * 500_000])
def test_deep_nesting_is_refused(payload):
    assert reason_for(payload) == "malformed"
    assert wire.id_of_refused(payload) is None


def test_a_moment_of_free_fall_is_not_taken_for_wrong_units():
    falling = {"t": [T0, T0 + 0.2], "ax": [0, 0], "ay": [0, 0], "az": [0.1, 0.2]}
    assert len(wire.decode(json.dumps(falling).encode()).samples["acceleration"]) == 2


def test_each_message_of_a_batch_has_its_own_outcome():
    changes = [
        {"id": 0},
        {"id": 1, "az": [1, 1, 1], "ay": [0, 0, 0]},
        {"id": 2, "t": None, "t0": T0 + 7, "rate_hz": 2, "ax": [4, 5, 6]},
        {"id": 3, "t": [T0 * 1000] * 3, "ax": [0, float("nan"), 0]},
        {"id": 4, "light": [1, 2, 3]},
        {"id": 5, "ax": [0, float("nan"), 0]},
        {"id": 6, "ay": [7, 8, 9]},
    ]
    payloads = [msgspec.msgpack.encode(GOOD | change) for change in changes]
    outcomes = wire.decode_all([b"{", *payloads, push(entry("gravity"))])
    assert [each.reason if isinstance(each, RefusedError) else each.id for each in outcomes] == [
        *("malformed", 0, "implausible_units", 2, "in_future", 4, "non_finite", 6, 9)
    ]
    first, steady, lit, last = (outcomes[1 + number].samples for number in (0, 2, 4, 6))
    assert (steady["acceleration"].t_us - first["acceleration"].t_us).tolist() == [7 * 10**6] * 3
    assert steady["acceleration"].values[0].tolist() == [4, 5, 6]
    assert lit["light"].values.tolist() == [[1, 2, 3]]
    assert last["acceleration"].values[:2].tolist() == [[0, 0.5, 1], [7, 8, 9]]


def push(*entries):
    return json.dumps({"messageId": 3, "sessionId": "s", "id": 9, "payload": entries}).encode()


def entry(name, time_ns=T0 * 10**9 + 1999, **values):
    return {"name": name, "time": time_ns, "values": values or {"z": 3, "y": 2, "x": 1}}


def test_sensor_logger_is_read_by_name_and_a_stale_sample_is_left_out():
    entries = [
        entry("gravity", str(T0 * 10**9)),
        entry("accelerometer", (T0 - 300_000) * 10**9),
        entry("accelerometer"),
    ]
    decoded = wire.decode(push(*entries, entry("gyroscope"), entry("network", ssid="home")))
    assert decoded.batch == ("s", 3)
    assert decoded.samples["linear"].t_us.tolist() == [T0 * 10**6 + 1]
    flipped = sensor_logger.with_android_sign(decoded.samples)
    assert {name: stream.values[:, 0].tolist() for name, stream in flipped.items()} == {
        "linear": [-1, -2, -3],
        "gravity": [-1, -2, -3],
        "gyroscope": [1, 2, 3],
    }


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_only_motion_goes_on_from_a_push(mark):
    kept = sensor_logger.only_motion(mark + push(entry("location", latitude=51.5), entry("gravity")))
    assert b"51.5" not in kept
    assert (wire.decode(kept).id, list(wire.decode(kept).samples)) == (9, ["gravity"])


@given(
    st.lists(st.integers(0, 600 * 10**6), min_size=1, max_size=30),
    st.sampled_from(list(SENSOR_COLUMNS)),
    st.integers(0, 99),
)
def test_our_own_messages_carry_samples_exactly(offsets_us, sensor, seed):
    values = np.random.default_rng(seed).uniform(-1, 1, (len(SENSOR_COLUMNS[sensor]), len(offsets_us)))
    sent = Stream(T0 * 10**6 + np.array(offsets_us), np.float32(values + 6 * (sensor == "acceleration")))
    received = wire.decode(columns.encode("m", {sensor: sent})).samples[sensor]
    np.testing.assert_array_equal(received.t_us, sent.t_us)
    np.testing.assert_array_equal(received.values, sent.values)


FIELDS = [
    *GOOD,
    "t0",
    "rate_hz",
    "gx",
    "light",
    "payload",
    "messageId",
    "type",
    "values",
    "timestamp",
    "name",
    "time",
    "x",
]
LEAVES = st.none() | st.booleans() | st.floats() | st.integers(-(2**63), 2**64 - 1) | st.text(max_size=3)
WORDS = st.sampled_from(["gravity", "android.sensor.accelerometer", "android.sensor.light"])
ANYTHING = st.recursive(
    LEAVES | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(FIELDS), inner, max_size=4),
)
BASES = [
    GOOD,
    {"t0": T0, "rate_hz": 2.5, "light": [1, 2]},
    json.loads(push(entry("gravity"))),
    {"type": "android.sensor.gravity", "values": [1, 2, 3], "timestamp": 5},
]


def assert_usable_or_refused(payload):
    try:
        decoded = wire.decode(payload)
    except RefusedError:
        assert isinstance(wire.id_of_refused(payload), str | int | None)
        return
    for sensor, stream in decoded.samples.items():
        assert stream.values.shape == (len(SENSOR_COLUMNS[sensor]), len(stream))
        assert len(stream) > 0
        assert np.isfinite(stream.values).all()
        assert chunks_by_block([{sensor: stream}])


@given(
    st.sampled_from(BASES), st.dictionaries(st.sampled_from(FIELDS), ANYTHING, max_size=2), st.sampled_from(ENCODERS)
)
def test_any_structure_is_usable_or_refused(base, change, encode):
    assert_usable_or_refused(encode(base | change))


@settings(max_examples=300)
@given(st.sampled_from(BASES), st.sampled_from(ENCODERS), st.integers(0, 200), st.binary(max_size=4), st.integers(0, 4))
def test_any_damage_is_usable_or_refused(base, encode, place, inserted, removed):
    payload = encode(base)
    assert_usable_or_refused(payload[:place] + inserted + payload[place + removed :])
