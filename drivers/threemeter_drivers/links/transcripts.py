"""Stand-in links that follow a transcript, so that a bug report becomes a test."""

import base64
import json
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Self

from threemeter_drivers.links.faults import Glitch, HungUp, LinkDown, Silence
from threemeter_drivers.links.link import REVISION, Entry, Link
from threemeter_drivers.links.wire import Expect, Unasked, Wire

_ANY_RESOURCE = "TCPIP0::127.0.0.1::5025::SOCKET"


class TranscriptError(AssertionError):
    """A driver sent what the transcript does not hold, or left some of it unused."""


class _ReplayClock:
    """Follows the recorded times, and never really waits."""

    def __init__(self, time_s: float) -> None:
        self.time_s = time_s

    def now(self) -> float:
        return self.time_s

    def sleep(self, seconds: float) -> None:
        self.time_s += seconds


class _Script:
    def __init__(self, resource: str, clock: _ReplayClock) -> None:
        self.resource = resource
        self.entries: deque[Entry] = deque()
        self._clock = clock

    def exchange(self, message: str, expect: Expect, timeout_s: float) -> bytes | None:
        entry = self._next(message)
        if "down" in entry or "fault" in entry:
            raise _fault(entry)
        if "sha256" in entry:
            raise TranscriptError(f"The reply to {message} was not kept. Record with full_log.")
        if "block_base64" in entry:
            return base64.b64decode(entry["block_base64"])
        reply = entry.get("received")
        if expect != "line-or-silence" and (reply is None) != (expect == "nothing"):
            has = "no reply" if reply is None else "a reply that the driver does not read"
            raise TranscriptError(f"{self.resource}: the transcript has {has} for {message!r}.")
        return None if reply is None else str(reply).encode("latin-1")

    def shout(self, message: str) -> None:
        if self.entries and self.entries[0].get("urgent"):  # none is sent on a closed link
            self._next(message)

    def close(self, *, abruptly: bool) -> None:
        pass

    def _next(self, message: str) -> Entry:
        expected = repr(self.entries[0]["sent"]) if self.entries else "nothing more"
        if expected != repr(message):
            raise TranscriptError(f"{self.resource}: sent {message!r}, expected {expected}.")
        entry = self.entries.popleft()
        self._clock.time_s = entry.get("time_s", self._clock.time_s)
        return entry


def _fault(entry: Entry) -> Glitch:
    code = entry.get("code")
    if "down" in entry:
        # Revision 1 wrote no code.
        hung_up = code == "hung-up" or entry["down"] == HungUp().cause
        return HungUp(entry["down"]) if hung_up else LinkDown(entry["down"])
    if "unasked" in entry:
        return Unasked(entry["unasked"])
    return Silence(entry["fault"]) if code == "silent" else Glitch(entry["fault"], code=code)


class _ReplayLink(Link):
    script: _Script

    def _connect(self) -> Wire:
        return self.script


class Replay:
    """A `link_for` and a `clock` for the drivers. Leaving its `with` checks that all was used."""

    def __init__(self, entries: list[Entry], revision: int = REVISION) -> None:
        self._revision = revision
        self.clock = _ReplayClock(entries[0].get("time_s", 0.0) if entries else 0.0)
        self.notes: list[str] = []
        self._links: dict[str, _ReplayLink] = {}
        for entry in entries:
            self._link(entry["resource"]).script.entries.append(entry)

    @property
    def resources(self) -> list[str]:
        """Return the instruments' addresses, in the order of their first message."""
        return list(self._links)

    def link_for(self, resource: str) -> Link:
        return self._link(resource)

    def skip_the_rest(self) -> None:
        for link in self._links.values():
            link.script.entries.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        first = error  # clean-up after one mismatch makes more, which would hide it
        while first is not None and isinstance(first.__context__, TranscriptError):
            first = first.__context__
        if first is not None and first is not error:
            raise first from None
        for resource, link in self._links.items():
            if error is None and (left := link.script.entries):
                raise TranscriptError(
                    f"{resource}: {len(left)} messages were never sent, from {left[0]['sent']!r}."
                )

    def _link(self, resource: str) -> _ReplayLink:
        if resource not in self._links:
            link = _ReplayLink(resource, clock=self.clock, note=self.notes.append)
            link.revision = self._revision
            link.script = _Script(resource, self.clock)
            self._links[resource] = link
        return self._links[resource]


def replay(source: str | PathLike[str] | Iterable[Entry]) -> Replay:
    """Stand-in links for a transcript: a file of JSON lines, or the entries that `log` got.

    The drivers send what they sent at the revision that wrote it.
    """
    entries = _read(Path(source)) if isinstance(source, str | PathLike) else list(source)
    return Replay(entries, max((entry.get("revision", 1) for entry in entries), default=REVISION))


@contextmanager
def transcript(*exchanges: tuple[str, str | bytes | None], revision: int = 1) -> Iterator[Link]:
    """A link that expects just these (message, reply) pairs. Bytes are a block's payload.

    The drivers send what they sent at `revision`, so that a written transcript never goes stale.
    """
    entries = []
    for sent, reply in exchanges:
        entry: Entry = {"resource": _ANY_RESOURCE, "sent": sent}
        if isinstance(reply, bytes):
            entry["block_base64"] = base64.b64encode(reply).decode("ascii")
        else:
            entry["received"] = reply
        entries.append(entry)
    with Replay(entries, revision) as played:
        yield played.link_for(_ANY_RESOURCE)


def _read(path: Path) -> list[Entry]:
    data = path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    entries = []
    for number, line in enumerate(data.decode(encoding, "replace").split("\n"), start=1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
        except ValueError:
            entry = None
        if not isinstance(entry, dict) or not {"resource", "sent"} <= entry.keys():
            raise ValueError(
                f"{path}, line {number}: not a transcript entry. "
                'Each line is one JSON object with "resource" and "sent".'
            )
        entries.append(entry)
    return entries
