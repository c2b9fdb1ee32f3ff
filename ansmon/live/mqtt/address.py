"""Where the broker is, how to get in, and under which id a monitor publishes."""

import ipaddress
import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ansmon.errors import InputError

EMBEDDED = "embedded"
ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
PASSWORD = "ANSMON_MQTT_PASSWORD"


@dataclass(frozen=True, kw_only=True)
class Access:
    """Whatever is not given here is taken from the variable ANSMON_MQTT_<FIELD>."""

    user: str | None = None
    password_file: Path | None = None
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def get(self, name: str) -> str | None:
        return str(getattr(self, name) or os.environ.get(f"ANSMON_MQTT_{name.upper()}") or "") or None


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: str | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @property
    def warning(self) -> str | None:
        try:
            local = ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            local = self.host == "localhost"
        if self.tls or local:
            return None
        exposed = "health data and the password" if self.password else "health data"
        return (
            f"Warning: {self} is plain text, so others on the network can read the {exposed}. Use mqtts://."
        )


def parse_broker(url: str, access: Access) -> Broker:
    """No message repeats the URL, which might hold a password."""
    problem = InputError("The broker must be given as mqtt://HOST:PORT, mqtts://HOST:PORT or embedded.")
    try:
        parts = urlsplit(url)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise problem from None
    if parts.password is not None:
        raise InputError(
            f"Others can see a password in a URL. Put it in {PASSWORD}, or use --mqtt-password-file."
        )
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or parts.path.strip("/") or parts.query:
        raise problem
    secure, user = parts.scheme == "mqtts", unquote(parts.username or "") or access.get("user")
    if not secure and (access.ca or access.cert or access.key):
        raise InputError("Certificates are for TLS. Give the broker as mqtts://HOST:PORT.")
    if access.password_file and not user:
        raise InputError("A password needs a user. Give --mqtt-user NAME.")
    tls = _tls(access) if secure else None
    password = _password(access) if user else None
    return Broker(parts.hostname, port or (8883 if secure else 1883), tls, user, password, access.get("ca"))


def _password(access: Access) -> str | None:
    if (file := access.get("password_file")) is None:
        return os.environ.get(PASSWORD)
    try:
        with Path(file).open(encoding="utf-8-sig") as lines:
            return lines.readline(4096).rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        # Not the name: someone may have typed the password in its place.
        cause = getattr(error, "strerror", "it is not UTF-8 text")
        raise InputError(
            f"The password file cannot be read: {cause}. Its first line must be the password."
        ) from None


def _tls(access: Access) -> ssl.SSLContext:
    ca, cert, key = map(access.get, ("ca", "cert", "key"))
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(
            f"The CA file {ca} cannot be used ({error.strerror}). Give a PEM certificate."
        ) from error
    # From Python 3.13 on, this flag refuses a CA without keyUsage, such as Mosquitto's manual makes.
    # The chain, the dates and the host name are verified without it.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    try:
        if cert or key:
            context.load_cert_chain(cert or "", key, password=b"")  # else OpenSSL would ask the terminal
    except OSError as error:
        raise InputError(
            f"The client certificate {cert} and its key cannot be used ({error.strerror}). "
            "Give --mqtt-cert and --mqtt-key as matching PEM files, the key without a passphrase."
        ) from error
    return context


def check_id(monitor_id: str) -> str:
    """The id is one level of a topic, so it may hold no separator or wildcard."""
    if not ID.fullmatch(monitor_id):
        raise InputError(
            f"The id {monitor_id!r} cannot be part of a topic. "
            "Use up to 64 letters, digits, '-', '_' and '.', starting with a letter or digit."
        )
    return monitor_id
