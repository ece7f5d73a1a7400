"""Settings for the IPAWS feed and for speech."""

from endec.station.fields import Section

IPAWS = "IPAWS"  # the feed's name as a source, in rules and in the log


class IpawsSettings(Section):
    url: str = "https://apps.fema.gov/IPAWSOPEN_EAS_SERVICE/rest"
    require_signature: bool = True
    poll_seconds: int = 30


class SpeechSettings(Section):
    engine: str = "espeak-ng"
