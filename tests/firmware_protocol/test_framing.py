import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_protocol.framing import MAX_PAYLOAD, Decoder, Frame, encode, wire_length

frames = st.builds(
    Frame, st.integers(0, 255), st.integers(0, 0xFFFF), st.binary(max_size=MAX_PAYLOAD)
)
garbage = st.binary(max_size=40) | st.binary(min_size=260, max_size=600)
cut_off = st.builds(lambda frame, keep: encode(frame)[:-2][:keep], frames, st.integers(0, 250))


@given(st.lists(st.tuples(garbage | cut_off, frames), max_size=5), st.integers(1, 400))
def test_every_intact_frame_is_found_after_any_garbage_in_any_pieces(parts, piece):
    stream = b"".join(noise + encode(frame) for noise, frame in parts)
    decoder = Decoder()
    found = [f for i in range(0, len(stream), piece) for f in decoder.feed(stream[i : i + piece])]
    assert found == [frame for _, frame in parts]


@given(frames, st.data())
def test_a_damaged_frame_is_dropped_and_the_next_is_kept(frame, data):
    wire = bytearray(encode(frame))
    wire[data.draw(st.integers(1, len(wire) - 2))] ^= data.draw(st.integers(1, 255))
    decoder = Decoder()
    assert decoder.feed(bytes(wire) + encode(Frame(1, 2))) == [Frame(1, 2)]
    assert decoder.rejected


@given(frames)
def test_a_frame_has_its_stated_length_and_zeros_only_at_its_ends(frame):
    wire = encode(frame)
    assert len(wire) == wire_length(len(frame.payload)) <= 256
    assert [i for i, byte in enumerate(wire) if byte == 0] == [0, len(wire) - 1]


def test_an_overlong_block_that_starts_like_a_frame_is_no_frame():
    decoder = Decoder()
    longest = encode(Frame(1, 1, b"x" * MAX_PAYLOAD))
    assert decoder.feed(longest[:-1] + b"y" * 100_000) == []
    assert decoder.feed(b"\0") == []


def test_an_oversized_payload_is_refused():
    with pytest.raises(ValueError, match="at most 240"):
        encode(Frame(1, 1, bytes(MAX_PAYLOAD + 1)))
