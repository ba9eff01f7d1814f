import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_protocol import messages as wire
from firmware_protocol.errors import ErrorCode, RefusedError
from firmware_protocol.exchange import Exchange, Responder
from firmware_protocol.framing import MAX_PAYLOAD, Decoder, Frame
from firmware_protocol.payload import PayloadError


def answer(responder, frame):
    (reply,) = Decoder().feed(responder.respond(frame))
    return reply


def test_a_retry_is_answered_again_but_carried_out_once():
    done = []
    responder = Responder(lambda request: done.append(request) or wire.Done())
    first = Frame(wire.Route.code, 7, b"\x05")
    assert answer(responder, first) == answer(responder, first)
    answer(responder, Frame(wire.Route.code, 7, b"\x06"))
    answer(responder, Frame(wire.Route.code, 8, b"\x06"))
    assert done == [wire.Route(5), wire.Route(6), wire.Route(6)]


@pytest.mark.parametrize(
    ("frame", "code"),
    [
        (Frame(0x04, 1, version=2), ErrorCode.UNSUPPORTED_VERSION),
        (Frame(0x7E, 1), ErrorCode.UNKNOWN_COMMAND),
        (Frame(0x04, 1, b"\x01"), ErrorCode.BAD_LENGTH),
    ],
)
def test_a_refusal_reaches_the_host_with_its_type(frame, code):
    with pytest.raises(RefusedError) as refusal:
        Exchange(wire.AllOff(), 1).accept(answer(Responder(pytest.fail), frame))
    assert refusal.value.code == code


def test_an_error_from_later_firmware_is_still_a_refusal():
    with pytest.raises(RefusedError, match="error 99"):
        Exchange(wire.AllOff(), 1).accept(Frame(0xFF, 1, b"\x63"))


def test_an_echoed_reply_is_not_answered():
    assert Responder(pytest.fail).respond(Frame(0x84, 1)) == b""


@pytest.mark.parametrize(
    "other", [Frame(0x84, 6), Frame(0xFF, 6, b"\x04"), Frame(0x83, 7), Frame(0x04, 7)]
)
def test_the_host_passes_over_frames_of_other_exchanges(other):
    exchange = Exchange(wire.AllOff(), 7)
    assert exchange.accept(other) is None
    assert exchange.accept(Frame(0x84, 7)) == wire.Done()


@pytest.mark.parametrize(("first", "rows"), [(2, 2), (1, 1), (1, 3)])
def test_a_reply_for_other_channels_is_an_error(first, rows):
    payload = wire.Voltages(first, (wire.VoltageRow(0, 0),) * rows).pack()
    with pytest.raises(PayloadError):
        Exchange(wire.ScanVoltage(1, 2), 1).accept(Frame(0xA0, 1, payload))


def test_a_value_too_large_for_its_field_is_never_sent():
    with pytest.raises(PayloadError, match="SetVoltageLimit"):
        Exchange(wire.SetVoltageLimit(1, 70_000), 1)


@given(st.sampled_from(list(wire.REQUESTS.values())), st.binary(max_size=40), st.booleans())
def test_any_bytes_are_either_refused_or_pack_back_the_same(request_type, data, as_reply):
    kind = request_type.reply_type if as_reply else request_type
    try:
        message = kind.unpack(data)
    except PayloadError:
        return
    assert message.pack() == data


def test_the_largest_replies_fit_a_frame():
    assert wire.ScanLight(1, wire.MAX_SCAN_COUNT).reply_length <= MAX_PAYLOAD
    assert wire.Sense(1, 1, 1, 1, wire.MAX_SENSE_COUNT).reply_length <= MAX_PAYLOAD
