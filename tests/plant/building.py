"""Two stations, of which the second is sending a warning and has an alarm."""

from endec.link.status import Alarm, StationStatus
from tests.support.statuses import NOW, monitor, on_air, status

SISTER = {"call_sign": "WABC-AM"}


def building():
    def station(call_sign, shown):
        return StationStatus(
            **dict(shown) | {"call_sign": call_sign}, witness=False, air_working=True
        )

    return status(
        stations=[station("WXYZ-FM", status()), station("WABC-AM", on_air())],
        monitors=[monitor(), monitor(name="Cañon", receiving=False, last_header_at=None)],
        alarms=[Alarm(key="contact:Relay", text="No relay.", since=NOW, station="WABC-AM")],
    )
