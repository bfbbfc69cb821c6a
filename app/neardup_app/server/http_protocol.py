"""Speak HTTP/1.1 to every caller, also to one that offers to switch to another protocol.

Java's HttpClient and `curl --http2` send `Upgrade: h2c` with ordinary requests. A server may ignore that offer, but
httptools takes all that follows such a head for the other protocol, and uvicorn then runs the request with no body.
"""

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_INVALID_REQUEST = "Invalid HTTP request received."


class UpgradeIgnoringProtocol(HttpToolsProtocol):
    """Holds back a request that asks for an upgrade, and parses it again without its Upgrade header.

    So httptools alone decides where a body ends, by the same rules as for any other request.
    """

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        unparsed: bytes | memoryview = data
        try:
            while True:
                try:
                    self.parser.feed_data(unparsed)
                    return
                except httptools.HttpParserUpgrade as upgrade:
                    (end_of_head,) = upgrade.args
                    unparsed = memoryview(unparsed)[end_of_head:]
                    self._parse_head_again()
        # An upgrade gets here only from CONNECT, which asks for one by its method and so cannot be rid of it.
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self.logger.warning(_INVALID_REQUEST)
            self.send_400_response(_INVALID_REQUEST)

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _parse_head_again(self) -> None:
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b"%s: %s" % (name, value) for name, value in self.headers if name != b"upgrade"]
        # The old parser takes the request for finished, and after `Connection: close` it would read nothing more.
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn sets up its own
        self.parser.feed_data(b"\r\n".join(lines) + b"\r\n\r\n")
