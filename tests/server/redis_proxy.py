"""A TCP proxy on loopback, which stands in for a name that moves from one server to another."""

import contextlib
import socket
import threading


class Proxy:
    """Leads each new connection to the port `target`, and leaves open ones where they are. Use it in a `with`."""

    def __init__(self, target, edit_reply=lambda data: data):
        self.target = target
        self._edit_reply = edit_reply
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()
        return self

    def __exit__(self, *_):
        target, self.target = self.target, None
        socket.create_connection(self._listener.getsockname()).close()  # wakes the thread
        self._accepting.join()
        self._listener.close()
        self.target = target

    def _accept(self):
        while True:
            client, _ = self._listener.accept()
            if self.target is None:
                client.close()
                return
            threading.Thread(target=self._serve, args=(client, self.target), daemon=True).start()

    def _serve(self, client, port):
        with client, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
            replies = threading.Thread(target=_copy, args=(server, client, self._edit_reply), daemon=True)
            replies.start()
            _copy(client, server, lambda data: data)
            replies.join()


def _copy(source, sink, edit):
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(edit(data))
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)
