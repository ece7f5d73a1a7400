"""The wires behind contacts: a GPIO line, or a serial port's modem lines. True means closed."""

from typing import Protocol

from endec.errors import EndecError
from endec.station.plant_settings import Contact


class Lines(Protocol):
    def read(self, contact: Contact) -> bool: ...
    def write(self, contact: Contact, closed: bool) -> None: ...
    def close(self) -> None: ...


class GpioLine:
    """An output is claimed open. An input is pulled up, and closed by grounding it."""

    def __init__(self, contact: Contact) -> None:
        try:
            import gpiod
            from gpiod.line import Bias, Direction, Value
        except ImportError:
            raise EndecError(
                "GPIO needs the gpio extra (in the checkout: pip install '.[gpio]')"
            ) from None
        self._values = (Value.INACTIVE, Value.ACTIVE)
        self._line = int(contact.line) if contact.line.isdecimal() else contact.line
        settings = gpiod.LineSettings(
            direction=Direction.INPUT if contact.is_input else Direction.OUTPUT,
            bias=Bias.PULL_UP if contact.is_input else Bias.AS_IS,
            active_low=contact.is_input != contact.inverted,
            output_value=Value.INACTIVE,
        )
        try:
            self._request = gpiod.request_lines(contact.device, {self._line: settings}, "endec")
        except (ValueError, OverflowError):
            raise EndecError(f"the chip has no line {contact.line}") from None

    def read(self, contact: Contact) -> bool:
        return bool(self._request.get_value(self._line) == self._values[True])

    def write(self, contact: Contact, closed: bool) -> None:
        self._request.set_value(self._line, self._values[closed])

    def close(self) -> None:
        self._request.release()


class ModemLines:
    def __init__(self, device: str) -> None:
        import termios

        import serial

        self._port = serial.Serial(exclusive=True)
        self._port.port = device
        self._port.dtr = self._port.rts = False  # or opening would leave both raised
        self._port.open()
        try:
            # With HUPCL the kernel itself drops DTR and RTS when this process dies.
            modes = termios.tcgetattr(self._port.fileno())
            modes[2] |= termios.HUPCL
            termios.tcsetattr(self._port.fileno(), termios.TCSANOW, modes)
        except termios.error as error:
            self._port.close()
            raise OSError(*error.args) from None

    def read(self, contact: Contact) -> bool:
        attribute = "cd" if contact.line == "DCD" else contact.line.lower()
        return bool(getattr(self._port, attribute)) != contact.inverted

    def write(self, contact: Contact, closed: bool) -> None:
        setattr(self._port, contact.line.lower(), closed != contact.inverted)

    def close(self) -> None:
        self._port.close()
