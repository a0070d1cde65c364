"""What is stored of another inventory's grid: the boxes in which something burned."""

import numpy as np

from fireledger.loader.contents import PeerField

BURNED_AREA = "burned area"  # the one quantity that is not a pollutant


def peer_field(
    peer: str,
    period: np.datetime64,
    cover: str,
    per_amount: dict[str, float],
    amounts: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
) -> PeerField:
    """The positive `amounts` of a month or a year, with longitudes from -180 to 180.

    `amounts` has the shape (lat, lon). `per_amount` gives each quantity's kg or km² for one of it.
    """
    row, column = np.nonzero(amounts > 0)
    return PeerField(
        peer=peer,
        first_day=period.astype("M8[D]"),
        last_day=(period + 1).astype("M8[D]") - 1,
        cover=cover,
        per_amount=per_amount,
        lon=(lon[column] + 180) % 360 - 180,
        lat=lat[row],
        amount=amounts[row, column],
    )
