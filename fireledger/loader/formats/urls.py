"""URLs in a form that is safe to store and to print.

Whatever makes an HTTP request imports this module, which also masks the HTTP libraries' logs.
"""

import hashlib
import logging
import os
import re
from urllib.parse import parse_qsl, quote, urlsplit

_SECRET_VARIABLES = ("FIRMS_MAP_KEY", "EARTHDATA_TOKEN", "EARTHDATA_PASSWORD")
_KEY_IN_FIRMS_API = re.compile(r"(/api/[a-z_]+/(?:csv|json|kml|kmz))/[^/]+")
_KEY_ANYWHERE_AT_FIRMS = re.compile(r"/[0-9a-f]{32}(?=/|$)")
# These parameters identify the user and an expiry time, and not the file.
_CREDENTIAL = re.compile(
    r"(.*[-_])?(token|signature|sig|password|expires|apikey)|(api|map)[-_]key|x-(amz|goog)-.*", re.I
)
# A log may quote only a part of a URL, so each kind of secret is found by its own shape.
_MASKS_IN_LOGS = (
    (re.compile(r"://[^\s/?#]*@"), "://***@"),  # the user and the password
    (re.compile(r'(?<=\S)([?#])[^\s"]+'), r"\1***"),  # the whole query: any name may hold a key
    (_KEY_IN_FIRMS_API, r"\1/MAP_KEY"),
    (re.compile(r"/[0-9a-f]{32}\b"), "/MAP_KEY"),
)
# These quote URLs, redirections or the login's answers. A filter does not pass to child loggers.
_LIBRARY_LOGGERS = (
    "httpx",
    "httpcore.http11",
    "httpcore.http2",
    "urllib3.connection",
    "urllib3.connectionpool",
    "urllib3.poolmanager",
    "urllib3.util.retry",
    "earthaccess.auth",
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


def _hide_secrets(record: logging.LogRecord) -> bool:
    words = without_secrets(record.getMessage()).split(" ")
    for pattern, mask in _MASKS_IN_LOGS:
        words = [pattern.sub(mask, word) for word in words]
    record.msg = " ".join(words)
    record.args = ()
    return True


for _name in _LIBRARY_LOGGERS:
    logging.getLogger(_name).addFilter(_hide_secrets)
