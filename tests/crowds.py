"""Documents that share a long footer without being near duplicates, so that they crowd each other's buckets."""

from tests import corpus

FOOTER = corpus.text("crowding footer", words=100)


def under_footer(count, prefix):
    """Return documents of which any two have a similarity of about 0.62."""
    return [each | {"text": f"{each['text']} {FOOTER}"} for each in corpus.unrelated(count, prefix, words=30)]


def crowd(service, name, size=500):
    """Create a collection in which every document under the footer meets a cap.

    Its bands have one row, so that no text is likely to miss the footer in all of them.
    """
    service.create(name, bands=16, rows=1)
    service.load(name, under_footer(size, "crowd"))
