"""Choose between NDJSON and a JSON array by a request's Accept header."""

from starlette.requests import Request

from neardup_app.api.replies import JSON, NDJSON


def wants_json_array(request: Request) -> bool:
    """Tell whether the caller names JSON, and either ranks NDJSON lower by name or does not accept it at all.

    A wildcard keeps NDJSON whatever its quality. Clients such as axios and HTTPie put JSON before a wildcard unasked,
    and programs that use them count on lines.
    """
    qualities = _parse_accept(",".join(request.headers.getlist("accept")))
    json_quality = qualities.get(JSON, 0)
    if NDJSON in qualities:
        return json_quality > qualities[NDJSON]
    wildcard_quality = qualities.get("application/*", qualities.get("*/*", 0))
    return json_quality > 0 and wildcard_quality == 0


def _parse_accept(header: str) -> dict[str, float]:
    """Return the quality of each media range."""
    qualities = {}
    for entry in header.lower().split(","):
        media_range, *parameters = entry.split(";")
        qualities[media_range.strip()] = _quality(parameters)
    return qualities


def _quality(parameters: list[str]) -> float:
    """Return the value of `q`. One that is missing or malformed counts as 1."""
    for parameter in parameters:
        name, _, value = parameter.partition("=")
        if name.strip() == "q":
            try:
                quality = float(value)
            except ValueError:
                break
            return quality if 0 <= quality <= 1 else 1
    return 1
