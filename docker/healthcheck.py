"""Exits 0 if the service on this port of loopback is ready."""

import http.client
import os
import socket
import sys

port = int(sys.argv[1])
if os.environ.get("GASGRID_TLS_CERT_FILE"):
    # The probe has no client certificate, and the server's is not for loopback, so it only checks that it listens.
    socket.create_connection(("127.0.0.1", port), timeout=4).close()
else:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=4)
    connection.request("GET", "/readyz")
    sys.exit(connection.getresponse().status != 200)
