"""A real nginx in front of a service, on loopback."""

import contextlib
import socket
import subprocess

from tests.servers import eventually, free_port, require

CONFIG = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port};
        {locations}
    }}
}}
"""


@contextlib.contextmanager
def nginx(folder, locations):
    """Run nginx with these `location` blocks, and give its port."""
    program = require("nginx", "nginx-light")
    port = free_port()
    config = folder / "nginx.conf"
    config.write_text(CONFIG.format(port=port, locations=locations))
    process = subprocess.Popen([program, "-p", folder, "-c", config, "-e", "stderr"])

    def listens():
        assert process.poll() is None, "nginx exited"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        eventually(listens)
        yield port
    finally:
        process.kill()
        process.wait()
