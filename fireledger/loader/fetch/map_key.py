"""The key of FIRMS's area API, and waiting when its quota is spent."""

import logging
import os
import re
import time
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import quote

from fireledger.errors import FetchError
from fireledger.loader.fetch import transfer

T = TypeVar("T")
_QUOTA_WAIT_S = 610  # FIRMS counts a key's requests over ten minutes
_MOST_WAITS = 4  # for one request; another program may be spending the same key
_FORM_OF_A_KEY = re.compile(r"[0-9a-zA-Z]{32}")

log = logging.getLogger(__name__)


def given() -> str:
    """The key in the environment. It is empty if there is none."""
    return os.environ.get("FIRMS_MAP_KEY", "").strip()


class QuotaError(FetchError):
    """FIRMS says that the key's quota is spent."""


class InvalidKeyError(FetchError):
    """FIRMS says that the key is invalid, as it may of a spent one too."""


class MapKey:
    """`FIRMS_MAP_KEY`. Once FIRMS has refused it for good, no more requests are sent with it."""

    def __init__(self) -> None:
        key = given()
        if not key:
            raise FetchError(
                "set FIRMS_MAP_KEY, which NASA FIRMS gives out free. "
                "Only fetch --country needs no key"
            )
        self.in_url = quote(key, safe="")
        self._is_known_to_firms = False
        self._final_refusal = ""

    def patiently(self, request: Callable[[], T]) -> T:
        """Make a request with this key and return its result, waiting if the quota is spent."""
        waits = 0
        while not self._final_refusal:
            try:
                answer = transfer.retried(request)
            except (QuotaError, InvalidKeyError) as refusal:
                self._is_known_to_firms |= isinstance(refusal, QuotaError)
                self._wait_or_give_up(waits)
                waits += 1
            else:
                self._is_known_to_firms = True
                return answer
        raise FetchError(self._final_refusal)

    def _wait_or_give_up(self, waits: int) -> None:
        if self._is_known_to_firms and waits < _MOST_WAITS:
            _wait("The quota of FIRMS_MAP_KEY is spent.")
        elif self._is_known_to_firms:
            self._final_refusal = (
                "FIRMS keeps refusing FIRMS_MAP_KEY, whose quota another program may be spending. "
                "Run the command again later: it carries on where it stopped"
            )
        elif not _FORM_OF_A_KEY.fullmatch(self.in_url):
            self._final_refusal = (
                "FIRMS refuses FIRMS_MAP_KEY. It is wrong: a key has 32 letters and digits"
            )
        elif waits == 0:  # only waiting tells a spent key from a wrong one
            _wait("FIRMS refuses FIRMS_MAP_KEY, which is either wrong or has spent its quota.")
        else:
            self._final_refusal = (
                "FIRMS refuses FIRMS_MAP_KEY even after a wait for its quota, so check the key"
            )


def _wait(reason: str) -> None:
    # A setting that shortens the waits between tries shortens this wait in proportion.
    share = min(1, transfer.first_wait_s() / transfer.USUAL_FIRST_WAIT_S)
    wait_s = _QUOTA_WAIT_S * share
    log.warning("%s Trying again in %.0f minutes.", reason, wait_s / 60)
    time.sleep(wait_s)
