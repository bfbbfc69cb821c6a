"""The memory that signing a record takes follows the shingles of its fields."""

from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app.service.search import needs
from neardup_app.store.catalog import Catalog


def test_a_long_field_needs_no_less_than_the_same_text_alone():
    def need(**settings):
        collection = Catalog(None, None).preview("c", resolve(SettingsRequest(preset="short", **settings)))
        return needs.to_sign(collection, [collection.measure.parse({"text": "some words " * 50_000})], at_least=0)

    assert need() < need(fields={"text": {}}) < 2 * need()
