import pytest

from tests.stored import unpack


@pytest.fixture
def stored(tmp_path):
    """An interrupted run of 16 LEDs; tests/stored/make.py tells its story."""
    return unpack(tmp_path)
