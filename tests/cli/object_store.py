"""An S3-compatible server on loopback, which lists the requests that it gets and can be made to fail some."""

import contextlib
import os
import threading
import uuid

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import WSGIRequestHandler, make_server


class _Quiet(WSGIRequestHandler):
    def log(self, *arguments):
        pass


@contextlib.contextmanager
def serving(application):
    """Yield the address of a WSGI application."""
    server = make_server("127.0.0.1", 0, application, threaded=True, request_handler=_Quiet)
    thread = threading.Thread(target=server.serve_forever, args=[0.01])
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        thread.join()
        server.server_close()


class ObjectStore:
    """moto's server, as a WSGI application."""

    def __init__(self):
        self._moto = create_backend_app("s3")
        self.address = None
        self.requests = []
        self.refuses = lambda method, path, environ: False

    def __call__(self, environ, start_response):
        method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"]
        self.requests.append((method, path))
        if not self.refuses(method, path, environ):
            return self._moto(environ, start_response)
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        start_response("403 Forbidden", [("Content-Type", "application/xml")])
        return [b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"]

    @property
    def environment(self):
        """Variables with which a client talks to this server alone, and looks for no credentials anywhere else."""
        return {
            "AWS_ENDPOINT_URL": self.address,
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "BOTO_CONFIG": os.devnull,
        }

    def new_bucket(self):
        name = f"bucket-{uuid.uuid4().hex[:8]}"
        assert self._moto.test_client().put(f"/{name}").status_code == 200
        return name


@contextlib.contextmanager
def object_store():
    store = ObjectStore()
    with serving(store) as store.address:
        yield store
