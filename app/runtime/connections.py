"""Connections that the service makes, to its peer and to its webhook: their TLS, and why one failed."""

import socket
import ssl
from collections.abc import Iterator
from typing import Literal

import httpx

from app.runtime.settings import Settings
from gasgrid_base.faults import refusal

Target = Literal["PEER", "WEBHOOK"]
"""The word that its settings share, as in GASGRID_PEER_URL."""

# OpenSSL's X509_V_ERR codes.
_OUT_OF_DATE = (9, 10)
_FOR_ANOTHER_HOST = (62, 64)


def peer_tls(settings: Settings) -> ssl.SSLContext:
    """Raises InputError, naming the setting, if a file cannot be used."""
    try:
        context = ssl.create_default_context(cafile=settings.peer_ca_file)
    except OSError as error:
        raise refusal("settings", "GASGRID_PEER_CA_FILE", f"is not a readable certificate in PEM: {error}") from None
    if settings.peer_cert_file:
        try:
            context.load_cert_chain(settings.peer_cert_file, settings.peer_cert_key_file)
        except OSError as error:
            message = f"cannot be used, or its key is neither in it nor in GASGRID_PEER_CERT_KEY_FILE: {error}"
            raise refusal("settings", "GASGRID_PEER_CERT_FILE", message) from None
    return context


def webhook_tls(settings: Settings) -> ssl.SSLContext:
    """Raises InputError, naming the setting, if its file cannot be used."""
    if settings.webhook_ca_file is None:
        context = httpx.create_ssl_context(trust_env=False)
        context.load_default_certs()
        return context
    try:
        return ssl.create_default_context(cafile=settings.webhook_ca_file)
    except OSError as error:
        raise refusal("settings", "GASGRID_WEBHOOK_CA_FILE", f"is not a readable certificate in PEM: {error}") from None


def why_unreachable(error: BaseException, target: Target) -> str:
    """The cause and the setting to look at. It quotes neither the address, which may hold a secret, nor the reply."""
    url = f"GASGRID_{target}_URL"
    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _certificate_trouble(cause, target)
        if isinstance(cause, ssl.SSLError):
            return _handshake_trouble(cause, target)
        if isinstance(cause, socket.gaierror):
            return f"The host name in {url} cannot be resolved."
        if isinstance(cause, ConnectionRefusedError):
            return f"The connection was refused: nothing listens at the host and port in {url}."
        if isinstance(cause, httpx.ConnectTimeout):
            return f"Connecting timed out. Check {url}, and any firewall on the way."
        if isinstance(cause, httpx.TimeoutException):
            return "It took the connection, but did not answer in time."
    if isinstance(error, httpx.RemoteProtocolError | httpx.ReadError | httpx.WriteError):
        return f"It hung up without an answer. It may expect https in {url}, or {_client_certificate(target)}."
    reasons = (cause.strerror for cause in _causes(error) if isinstance(cause, OSError) and cause.strerror)
    return f"Asking failed: {next(reasons, type(error).__name__)}."


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _certificate_trouble(error: ssl.SSLCertVerificationError, target: Target) -> str:
    if error.verify_code in _FOR_ANOTHER_HOST:
        return f"Its TLS certificate is not for the host in GASGRID_{target}_URL. Use a name that the certificate has."
    if error.verify_code in _OUT_OF_DATE:
        return f"Its TLS {error.verify_message}. Have it renewed, or correct this machine's clock."
    return (
        f"Its TLS certificate is not trusted: {error.verify_message}. "
        f"Set GASGRID_{target}_CA_FILE to the certificate of the authority that issued it."
    )


def _handshake_trouble(error: ssl.SSLError, target: Target) -> str:
    reason = str(getattr(error, "reason", None) or type(error).__name__)
    if reason in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
        return f"It does not speak TLS, but GASGRID_{target}_URL begins with https."
    if isinstance(error, ssl.SSLEOFError) or "CERTIFICATE" in reason or "UNKNOWN_CA" in reason:
        return f"It ended the TLS handshake. It may expect {_client_certificate(target)}."
    return f"The TLS handshake failed: {reason.lower().replace('_', ' ')}."


def _client_certificate(target: Target) -> str:
    return "a client certificate" + (" that it trusts in GASGRID_PEER_CERT_FILE" if target == "PEER" else "")
