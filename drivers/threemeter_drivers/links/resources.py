"""VISA resource strings, read without any I/O."""

import re
from dataclasses import dataclass

_EXAMPLES = (
    "Write it like TCPIP0::192.168.1.20::5025::SOCKET, TCPIP0::192.168.1.20::inst0::INSTR, "
    "GPIB0::8::INSTR, ASRL3::INSTR or USB0::0x1AB1::0x0960::DSA8A1234::INSTR."
)
_HOST = r"(?P<host>[\w.-]+)"
_FORMS = {
    "socket": rf"TCPIP\d*::{_HOST}::(?P<port>[0-9]+)::SOCKET",
    "hislip": rf"TCPIP\d*::{_HOST}::(?P<device>hislip\d+)(?:,(?P<port>[0-9]+))?(?:::INSTR)?",
    "vxi-11": rf"TCPIP\d*::{_HOST}(?:,(?P<port>[0-9]+))?"
    r"(?:::(?!INSTR$|SOCKET$)(?P<device>[a-z][\w,]*))?(?:::INSTR)?",
    "gpib": r"GPIB(?P<host>\d*)::(?P<device>\d+(?:::\d+)?)(?:::INSTR)?",
    "serial": r"ASRL(?P<device>[\w/.-]+)(?:::INSTR)?",
    "usb": r"USB\d*::(?P<device>\w+::\w+::(?!INSTR$)[\w.-]+)(?:::\d+)?(?:::INSTR)?",
}


@dataclass(frozen=True)
class Address:
    kind: str
    host: str
    port: int | None
    device: str
    visa_name: str

    @property
    def is_stream(self) -> bool:
        """Whether only a terminator marks the end of a reply."""
        return self.kind in ("socket", "serial")


def parse_resource(text: str) -> Address:
    for kind, form in _FORMS.items():
        match = re.fullmatch(form, text.strip(), re.IGNORECASE | re.ASCII)
        if match is None:
            continue
        parts = match.groupdict()
        port = int(parts["port"]) if parts.get("port") else None
        if port is not None and not 0 < port < 65536:
            raise ValueError(f"{text!a} has port {port}. A port is from 1 to 65535.")
        # VISA ignores case, but pyvisa knows the resource class only in capitals.
        name = re.sub(r"(?i)::(socket|instr)$", lambda end: end[0].upper(), match[0])
        host, device = parts.get("host") or "", parts.get("device") or ""
        return Address(kind, host.lower(), port, device.lower(), name)
    raise ValueError(f"{text[:80]!a} is not a VISA resource string. {_EXAMPLES}")


def check_resource(text: str) -> None:
    """Raise ValueError, with examples, unless `text` is a resource string. Opens nothing."""
    parse_resource(text)
