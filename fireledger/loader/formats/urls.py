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
    """Whether a name is an HTTP or HTTPS address, and so not a path."""
    return name.lower().startswith(("http://", "https://"))


def public(url: str) -> str:
    """A URL without its password and keys. A digest stands for its query, to tell URLs apart."""
    parts = urlsplit(url)
    _, _, host = parts.netloc.rpartition("@")
    path = _KEY_IN_FIRMS_API.sub(r"\1/MAP_KEY", parts.path)
    if "firms" in url or "/mapserver/" in path:
        path = _KEY_ANYWHERE_AT_FIRMS.sub("/MAP_KEY", path)
    path = without_secrets(path)
    return f"{parts.scheme}://{host}{path}{_query_digest(parts.query)}"


def _query_digest(query: str) -> str:
    pairs = parse_qsl(query, keep_blank_values=True)
    kept = sorted((name, value) for name, value in pairs if not _CREDENTIAL.fullmatch(name))
    if not kept:
        return ""
    digest = hashlib.sha256(repr(kept).encode()).hexdigest()
    return f"?{digest[:8]}"


def without_secrets(message: str) -> str:
    """A text with the keys that the environment holds replaced by their names."""
    for name in _SECRET_VARIABLES:
        secret = os.environ.get(name, "").strip()
        if secret:
            message = message.replace(secret, f"<{name}>")
            message = message.replace(quote(secret, safe=""), f"<{name}>")
    return message
