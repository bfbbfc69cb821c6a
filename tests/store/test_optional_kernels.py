"""A collection waits for the optional kernels that it needs, and for no others."""

import asyncio
import threading

import pytest

from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app import optional_kernels
from tests.inprocess import in_event_loop


@pytest.mark.parametrize(
    ("settings", "parts"),
    [({"preset": "short"}, []), ({"scope": "tenant"}, ["settings"]), ({"preset": "web"}, ["settings", "cleaning"])],
)
@in_event_loop
async def test_each_part_is_loaded_once_and_off_the_event_loop(settings, parts, monkeypatch):
    ran = []
    for part in ("settings", "cleaning"):
        monkeypatch.setattr(
            optional_kernels, f"warm_up_{part}", lambda part=part: ran.append((part, threading.current_thread().name))
        )
    await asyncio.gather(*[optional_kernels.load_for(resolve(SettingsRequest(**settings))) for _ in range(3)])
    assert ran == [(part, "compile") for part in parts]
