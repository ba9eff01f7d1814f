"""A T3Ster, through its result files. It has no public protocol, so a person works it."""

from collections.abc import Iterator
from pathlib import Path

from drivers.errors import LinkError
from drivers.port import Port
from drivers.roles import Heating, Identity, Serves

REQUEST = "ledrig-request.txt"
_POLL_S = 10.0


class T3SterFolder:
    role = "tester"
    serves = Serves()
    address_is_folder = True

    def __init__(self, port: Port) -> None:
        self._folder = Path(port.address)

    def identify(self) -> Identity:
        self._names()
        return Identity("T3Ster, by its files", "")

    def close(self) -> None:
        pass

    def all_off(self) -> None:
        """Only withdraws the request. The mainboard takes the LED off the tester."""
        try:
            (self._folder / REQUEST).unlink(missing_ok=True)
        except OSError as error:
            raise self._unreachable(error) from error

    def measure(self, heating: Heating) -> Iterator[float | str | Path]:
        wanted = (
            f"name={heating.name}\nheating_a={heating.amps:g}\nsense_a={heating.sense_a:g}\n"
            f"seconds={heating.seconds:g}\n"
        )
        try:
            (self._folder / REQUEST).write_text(wanted, "utf-8")
        except OSError as error:
            raise self._unreachable(error) from error
        yield (
            f"measure on the T3Ster, heating at {1e3 * heating.amps:g} mA and sensing at "
            f"{1e3 * heating.sense_a:g} mA for {heating.seconds:g} s each, and save it in "
            f"{self._folder} under a name that starts with {heating.name}"
        )
        while True:
            for name in self._names():
                if name.lower().startswith(heating.name) and name.lower().endswith(".raw"):
                    yield self._folder / name
            yield _POLL_S

    def _names(self) -> list[str]:
        try:
            return sorted(path.name for path in self._folder.iterdir())
        except OSError as error:
            raise self._unreachable(error) from error

    def _unreachable(self, error: OSError) -> LinkError:
        return LinkError(f"cannot use the folder {self._folder}: {error.strerror}")
