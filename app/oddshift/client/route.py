"""How requests reach a server: its address, its key, and any proxy on the way."""

import ipaddress
import re
import socket
import urllib.request
from contextlib import suppress
from typing import Any

import httpx

from oddshift.client.errors import OddshiftError

_URL = re.compile(r"https?://(\[[^]]+\]|[^/:\s]+)(:\d+)?(/\S*)?")
# What httpx raises for a proxy that it cannot use.
_PROXY_ERRORS = (ImportError, ValueError, httpx.InvalidURL)


def server_url(url: str) -> str:
    """Without a last / or /v1. A wrong one is not quoted, since it may hold a password, or be the key."""
    address = url.strip().rstrip("/").removesuffix("/v1")
    with suppress(httpx.InvalidURL):
        if _URL.fullmatch(address) and httpx.URL(address).host:
            return address
    raise OddshiftError("unreachable", "The address given is not a server's URL, such as http://127.0.0.1:8000.")


def key_header(key: str | None) -> dict[str, str]:
    """A key has no spaces, so those around it, such as the newline that ends its file, are dropped."""
    if key is not None and not isinstance(key, str):
        raise OddshiftError("invalid_key", f"The key must be a str, not {type(key).__name__}.")
    key = (key or "").strip().removeprefix("\N{BYTE ORDER MARK}")
    if not re.fullmatch(r"[\x21-\x7e]*", key):
        detail = "The key holds a space, a line break or a character that is not ASCII, as no key does. Copy it again."
        raise OddshiftError("invalid_key", detail)
    return {"Authorization": f"Bearer {key}"} if key else {}


def _is_this_machine(host: str) -> bool:
    if f".{host.lower().rstrip('.')}".endswith(".localhost"):
        return True
    # Short forms, such as 127.1.
    with suppress(OSError):
        host = socket.inet_ntoa(socket.inet_aton(host))
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _proxy_for(url: httpx.URL) -> str | None:
    if urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy


def http_client(url: str, **options: Any) -> httpx.Client:
    """Obeys the environment's proxies, except for a server on this machine."""
    address = httpx.URL(url)
    # Given a transport, httpx looks for no proxy, and still takes certificates from the environment.
    if _is_this_machine(address.host):
        needs_certificates = address.scheme == "https"
        return httpx.Client(transport=httpx.HTTPTransport(trust_env=needs_certificates), **options)
    with suppress(*_PROXY_ERRORS):
        return httpx.Client(**options)
    # httpx sets up every proxy that is named, and the one at fault may not be for this server.
    with suppress(*_PROXY_ERRORS):
        return httpx.Client(transport=httpx.HTTPTransport(proxy=_proxy_for(address)), **options)
    raise OddshiftError(
        "proxy_unsupported",
        f"The proxy that {address.scheme.upper()}_PROXY or ALL_PROXY names cannot be used. Its URL must start with "
        "http:// or https://, or with socks5:// after `pip install 'httpx[socks]'`. To go without it, add "
        f"{address.host} to NO_PROXY.",
    )
