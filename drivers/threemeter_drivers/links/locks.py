"""Machine-wide locks, so that two runs never share an instrument."""

import getpass
import os
import re
import socket
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from threemeter_drivers.interface import InstrumentError
from threemeter_drivers.links.resources import parse_resource

_EVERYONE = 0o666


@contextmanager
def hold(resources: Iterable[str], holder: str) -> Iterator[None]:
    """Hold all of these instruments or none. The system frees them if the process dies."""
    by_name = {_lock_name(resource): resource for resource in resources}
    with ExitStack() as stack:
        for name, resource in sorted(by_name.items()):
            try:
                stack.enter_context(_hold_one(_folder() / name, resource, holder))
            except OSError as error:
                raise InstrumentError(
                    f"The lock for {resource} could not be taken: {error}.",
                    "Give every operator's account write access to that folder.",
                ) from error
        yield


@contextmanager
def _hold_one(stem: Path, resource: str, holder: str) -> Iterator[None]:
    from filelock import FileLock, Timeout

    # Windows lets nobody read a locked file, so the holder's name stands beside it.
    card = stem.with_suffix(".holder")
    lock = FileLock(stem.with_suffix(".lock"), mode=_EVERYONE, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InstrumentError(
            f"{resource} is in use by {_read_card(card)}.",
            "Wait for that run to end, or stop it.",
            "in-use",
        ) from None
    try:
        with suppress(OSError):
            _write_card(card, holder)
        yield
    finally:
        with suppress(OSError):
            card.unlink()
        lock.release()


def _write_card(card: Path, holder: str) -> None:
    try:
        user = getpass.getuser()
    except (ImportError, KeyError, OSError):
        user = "unknown"
    since = datetime.now().astimezone().isoformat(" ", "seconds")
    card.unlink(missing_ok=True)
    with card.open("x", encoding="utf-8", errors="replace") as file:
        file.write(f"{holder} (user {user}, process {os.getpid()}, since {since})")
    card.chmod(0o644)


def _read_card(card: Path) -> str:
    try:
        text = card.read_text(encoding="utf-8", errors="replace")
    except OSError:
        text = ""
    return "".join(c if c.isprintable() else " " for c in text[:1000]) or "another program"


def _folder() -> Path:
    # Not tempfile.gettempdir(), which differs from user to user.
    if sys.platform == "win32":
        folder = Path(os.environ.get("PUBLIC", r"C:\Users\Public"), "threemeter-locks")
    else:
        folder = Path("/tmp/threemeter-locks")
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder


def _lock_name(resource: str) -> str:
    """The same for every spelling of one host and port."""
    address = parse_resource(resource, aliases=True)
    if address.prologix:  # the adapter serves one program
        address = parse_resource(address.visa_name)
    if address.kind in ("gpib", "serial", "usb", "alias"):
        name = f"{address.kind}-{address.host or 0}-{address.device}"
    else:
        host = address.host
        with suppress(OSError, UnicodeError):
            host = socket.gethostbyname(host)
        # Behind a gateway, the device name tells instruments on one port apart.
        device = "" if address.device == "inst0" else address.device
        name = f"{host}-{address.port or address.kind}-{device}"
    return re.sub(r"[^a-z0-9]+", "-", name).strip("-")
