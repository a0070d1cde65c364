"""URLs in a form that is safe to store and to print."""

import hashlib
import os
import re
from urllib.parse import parse_qsl, quote, urlsplit

_SECRET_VARIABLES = ("FIRMS_MAP_KEY", "EARTHDATA_TOKEN", "EARTHDATA_PASSWORD")
_KEY_IN_FIRMS_API = re.compile(r"(/api/[a-z_]+/(?:csv|json|kml|kmz))/[^/]+")
_KEY_ANYWHERE_AT_FIRMS = re.compile(r"/[0-9a-f]{32}(?=/|$)")
# These say who is asking and until when, and not which file is meant.
_CREDENTIAL = re.compile(
    r"(.*[-_])?(token|signature|sig|password|expires|apikey)|(api|map)[-_]key|x-(amz|goog)-.*", re.I
)


def is_url(name: str) -> bool:
    return name.lower().startswith(("http://", "https://"))


def public(url: str) -> str:
    """A URL without its password and keys. A digest stands for its query, which tells two such URLs apart."""
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2]
    path = _KEY_IN_FIRMS_API.sub(r"\1/MAP_KEY", parts.path)
    if "firms" in url or "/mapserver/" in path:
        path = _KEY_ANYWHERE_AT_FIRMS.sub("/MAP_KEY", path)
    return f"{parts.scheme}://{host}{without_secrets(path)}{_query_digest(parts.query)}"


def _query_digest(query: str) -> str:
    pairs = sorted(
        pair
        for pair in parse_qsl(query, keep_blank_values=True)
        if not _CREDENTIAL.fullmatch(pair[0])
    )
    return "?" + hashlib.sha256(repr(pairs).encode()).hexdigest()[:8] if pairs else ""


def without_secrets(message: str) -> str:
    """A text with the keys that the environment holds replaced by their names."""
    for name in _SECRET_VARIABLES:
        if secret := os.environ.get(name, "").strip():
            message = message.replace(secret, f"<{name}>").replace(
                quote(secret, safe=""), f"<{name}>"
            )
    return message
