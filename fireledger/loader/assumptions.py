"""What a load says when a file does not show its satellite."""

from fireledger.reference import satellites

_NOTES = {
    satellites.UNKNOWN: (
        "Nothing shows its sensor, so MODIS is assumed, with Terra and Aqua together. "
        "If that is wrong, load it again with --sensor, such as --sensor viirs."
    ),
    satellites.MODIS: "Terra and Aqua together are assumed; --sensor can name one.",
    satellites.VIIRS: "One VIIRS satellite is assumed; --sensor can name it.",
    satellites.SECOND_VIIRS: (
        "It sees another file's fires anew, so a second VIIRS satellite is assumed; "
        "--sensor can name each."
    ),
    satellites.THIRD_VIIRS: (
        "It sees two other files' fires anew, so a third VIIRS satellite is assumed; "
        "--sensor can name each."
    ),
}


def notes(platforms: set[int]) -> list[str]:
    """A note for each of a file's platform ids that is no named satellite."""
    return [note for platform, note in _NOTES.items() if platform in platforms]
