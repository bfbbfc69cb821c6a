"""The HTTP API. A route parses its request, calls one use case of the service, and returns the result."""
