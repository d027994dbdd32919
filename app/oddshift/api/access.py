"""Who may ask: keys and workspaces or, without keys, only pages and programs on this machine."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from oddshift.errors import ForbiddenError, UnauthorizedError
from oddshift.settings import DEFAULT_WORKSPACE, Settings


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


class Access:
    """`exposed` says that a server without keys was told to listen beyond loopback."""

    def __init__(self, settings: Settings, exposed: bool) -> None:
        self._keys = [(workspace, _digest(key)) for workspace, key in settings.workspace_keys]
        self._hosts = {host.strip().lower() for host in settings.allowed_hosts.split(",") if host.strip()}
        self._origins, self._exposed = settings.origins, exposed

    def workspace(self, path: str, headers: Headers) -> str | None:
        """The caller's workspace, or None on a route that needs no key."""
        if not self._keys:
            self._refuse_other_sites(headers)
            return DEFAULT_WORKSPACE
        if not path.startswith("/v1"):
            return None
        scheme, _, key = headers.get("authorization", "").partition(" ")
        offered = _digest(key.strip())
        # Digests are all of one length and every one is compared, so the time taken says nothing about a key.
        matches = [workspace for workspace, digest in self._keys if hmac.compare_digest(offered, digest)]
        if scheme.lower() != "bearer" or not matches:
            raise UnauthorizedError("unauthorized", "Send a valid key in the header Authorization: Bearer KEY.")
        return matches[0]

    def _refuse_other_sites(self, headers: Headers) -> None:
        """A web page can reach a local server by a cross-site request, or by pointing its own name at 127.0.0.1."""
        authority = headers.get("host", "").lower()
        try:
            host = urlsplit(f"//{authority}").hostname or ""
        except ValueError:
            host = ""
        if not (is_loopback(host) or host in self._hosts or (self._exposed and _address(host))):
            raise ForbiddenError(
                "foreign_host",
                "Without keys, this server answers only to localhost. Set ODDSHIFT_API_KEYS, or add the name to "
                "ODDSHIFT_ALLOWED_HOSTS.",
            )
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{authority}", f"https://{authority}", *self._origins):
            raise ForbiddenError(
                "foreign_origin", "Without keys, this server refuses other sites' pages. See ODDSHIFT_CORS_ORIGINS."
            )
