"""Refuse writes before the disk is full, because the embedded server exits when it cannot append to its log."""

import contextlib
import enum
import logging
import shutil
import time
from pathlib import Path

import redis

from neardup_app.server.log_files import Damage, read_manifest
from neardup_app.server.reserve import Headroom, Reserve
from neardup_app.service.full_disk import marker_for

_LARGEST_MARGIN = 16 << 20
_HOLD_SECONDS = 10
"""How long a write that did not fit is kept out. That outlasts its retries, each of which would end the server."""
_MARKER_SECONDS = 1
"""The marker outlasts the refusals by this long, so that one which is still on its way is given the right cause."""
_REWRITE_PAUSE_SECONDS = 1
_FAILED_REWRITE_PAUSE_SECONDS = 10

log = logging.getLogger(__name__)


class Room(enum.IntEnum):
    """What the disk has room for, from least to most."""

    READS = 0
    DELETES = 1
    WRITES = 2


_ANNOUNCEMENTS = {
    Room.READS: "the disk of %s is full and its reserve is used up: writes and deletes are refused",
    Room.DELETES: "the disk of %s is full: writes are refused, while reads and deletes go on",
    Room.WRITES: "the disk of %s has room again: writes are accepted",
}


class DiskGuard:
    """Watches the disk of a data folder, and sets the server's options to suit the room that is left."""

    def __init__(self, folder: Path, socket_path: Path, max_bytes: int) -> None:
        self._folder = folder
        self._marker = marker_for(socket_path)
        self._max_bytes = max_bytes
        self._margin = min(_LARGEST_MARGIN, shutil.disk_usage(folder).total // 16)
        """With less than this free, the disk counts as full."""
        self._reserve = Reserve(folder, 2 * self._margin)
        self._headroom = Headroom(self._margin)
        self._room = Room.WRITES
        self._ceiling = Room.WRITES
        """The most that is allowed since a write did not fit."""
        self._ceiling_until: float | None = None
        self._marked_until = 0.0
        self._next_rewrite = 0.0
        self._applied: dict[str, int | str] = {}

    def make_room_for_start(self) -> None:
        """Give up the reserve if the disk is full, so that the copy of a torn tail can be written."""
        if self._free_bytes() < self._margin:
            self._reserve.give_up()

    def options_for_start(self) -> dict[str, int | str]:
        """Look at the disk, and return the options that a new server must have from its first command on."""
        self._headroom.forget()
        self._measure()
        self._applied = self._options(may_rewrite=False)
        return self._applied

    def note_failed_write(self) -> None:
        """Allow less for a while, because the server has ended on a write that was larger than the room left."""
        self._ceiling = Room.DELETES if self._room is Room.WRITES else Room.READS
        self._ceiling_until = None

    def watch(self, server: redis.Redis) -> None:
        """Look at the disk once, and adjust a running server. What fails is made up for by the next call."""
        if self._ceiling_until is None:
            self._ceiling_until = time.monotonic() + _HOLD_SECONDS
        elif time.monotonic() > self._ceiling_until:
            self._ceiling = Room.WRITES
        try:
            self._measure()
            options = self._options(may_rewrite=self._has_ample_room())
            if options != self._applied:
                self._applied = {}  # unknown, if the reply is lost
                server.config_set(*(str(part) for option in options.items() for part in option))
                self._applied = options
            if not self._has_ample_room():
                self._rewrite_if_it_helps(server)
        except (OSError, Damage, redis.RedisError) as error:
            log.debug("the disk could not be watched: %s", error)

    def _options(self, may_rewrite: bool) -> dict[str, int | str]:
        is_read_only = self._room is Room.READS
        return {
            # Over its maxmemory, the server runs only reads and the scripts that are flagged to run when it is full.
            "maxmemory": self._max_bytes if self._room is Room.WRITES else 1,
            # It has no replica, so this refuses every write.
            "min-replicas-to-write": int(is_read_only),
            # This puts off deleting expired Redis keys, which is a write too.
            "import-mode": "yes" if is_read_only else "no",
            "auto-aof-rewrite-percentage": 100 if may_rewrite else 0,
        }

    def _measure(self) -> None:
        """Find out what there is room for, and take or give up the reserve and the marker to match."""
        if self._ceiling is Room.WRITES and self._keep_reserve():
            self._top_up_headroom()
            room = Room.WRITES
        else:
            self._reserve.give_up()
            room_for_log = self._top_up_headroom() + self._free_bytes()
            room = min(self._ceiling, Room.DELETES if room_for_log >= self._margin // 4 else Room.READS)
        if room is not self._room:
            log.warning(_ANNOUNCEMENTS[room], self._folder)
            self._room = room

        if room is not Room.WRITES:
            self._marked_until = time.monotonic() + _MARKER_SECONDS
            with contextlib.suppress(OSError):  # writes must be refused even if the cause cannot be told
                self._marker.touch()
        elif time.monotonic() > self._marked_until:
            self._marker.unlink(missing_ok=True)

    def _keep_reserve(self) -> bool:
        """Tell whether the reserve is held with the margin free beside it. Take it first if there is room."""
        if self._reserve.is_held():
            return self._free_bytes() >= self._margin
        # The second margin is for the headroom, and keeps the guard from swinging to and fro.
        return self._free_bytes() >= self._reserve.size + 2 * self._margin and self._reserve.take()

    def _top_up_headroom(self) -> int:
        try:
            return self._headroom.top_up(read_manifest(self._folder).increments[-1])
        except (OSError, Damage, IndexError):  # there is no log yet, or the start is about to say what is wrong
            return 0

    def _has_ample_room(self) -> bool:
        """Tell whether the server can be left to rewrite its log when it likes. A rewrite is no larger than the log."""
        files = read_manifest(self._folder)
        log_bytes = sum(path.stat().st_size for path in (files.base, *files.increments))
        return self._room is Room.WRITES and self._free_bytes() > 2 * log_bytes + 4 * self._margin

    def _rewrite_if_it_helps(self, server: redis.Redis) -> None:
        """Rewrite the log if the result fits beside it and is much smaller. Only that frees what was deleted."""
        if time.monotonic() < self._next_rewrite:
            return
        self._next_rewrite = time.monotonic() + _REWRITE_PAUSE_SECONDS
        info = server.info()
        if info["aof_rewrite_in_progress"] or info["aof_current_size"] <= info["aof_base_size"]:
            return
        new_bytes = info["used_memory_dataset"]  # data takes less room in a file than in memory
        if self._room is Room.WRITES:
            kept_free, least_gain = self._margin, max(self._margin, new_bytes // 2)
        else:
            kept_free, least_gain = self._margin // 4, self._margin // 2
        fits = new_bytes + kept_free < self._free_bytes()
        if fits and info["aof_current_size"] - new_bytes >= least_gain:
            if info["aof_last_bgrewrite_status"] != "ok":
                self._next_rewrite = time.monotonic() + _FAILED_REWRITE_PAUSE_SECONDS
            server.bgrewriteaof()

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._folder).free
