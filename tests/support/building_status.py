"""The status of several stations, made from a status for each."""

from endec.link.status import StationStatus


def building(statuses, **changes):
    stations = [
        StationStatus(**dict(status) | {"call_sign": sign, "witness": False, "air_working": True})
        for sign, status in statuses.items()
    ]
    return next(iter(statuses.values())).model_copy(update={"stations": stations, **changes})
