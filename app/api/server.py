"""Running the service."""

import gc
import logging
import socket
import ssl
from types import FrameType

import uvicorn

from app.api.application import create_app
from app.api.monitoring import log_as_json
from app.api.service import Service
from app.runtime.connections import peer_tls, webhook_tls
from app.runtime.settings import Settings
from gasgrid_base.faults import refusal

log = logging.getLogger("gasgrid.service")


def serve(settings: Settings, host: str, port: int) -> None:
    """Prints its address once it is listening. Port 0 takes any free one."""
    settings.trusted()
    if settings.peer_url:
        peer_tls(settings)
    if settings.webhook_url:
        webhook_tls(settings)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, OverflowError) as error:
        raise refusal("options", "port", f"cannot listen on {host} port {port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    service = Service(settings)
    settings.signer()
    config = uvicorn.Config(
        create_app(settings.role, service),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=60,
        timeout_graceful_shutdown=5,
        ssl_certfile=settings.tls_cert_file,
        ssl_keyfile=settings.tls_key_file,
        ssl_ca_certs=settings.tls_client_ca_file and str(settings.tls_client_ca_file),
        ssl_cert_reqs=ssl.CERT_REQUIRED if settings.tls_client_ca_file else ssl.CERT_NONE,
    )
    try:
        config.load()
    except ssl.SSLError as error:
        raise refusal("settings", "GASGRID_TLS_CERT_FILE", f"the certificate and key cannot be used: {error}") from None
    gc.freeze()  # what has been imported is here to stay, and searching it for garbage would hold up every thread
    log_as_json()
    if first := service.store.keys.ensure_first(settings.api_key.get_secret_value() if settings.api_key else None):
        print(f"First admin key, shown only now: {first}", flush=True)

    scheme, name = "https" if settings.tls_cert_file else "http", f"[{host}]" if ":" in host else host
    address = f"{scheme}://{name}:{listener.getsockname()[1]}"

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            # Only now does SIGTERM lead to an orderly stop, so only now may whoever started us go on.
            print(f"gasgrid ({settings.role}) is listening on {address}", flush=True)

        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            service.stopping.set()  # ends the streams and long polls that would otherwise hold the shutdown up
            super().handle_exit(sig, frame)

    Server(config).run([listener])
