"""VISA resource strings, read without any I/O."""

import re
from dataclasses import dataclass, replace

_EXAMPLES = (
    "Write it like TCPIP0::192.168.1.20::5025::SOCKET, TCPIP0::192.168.1.20::inst0::INSTR, "
    "GPIB0::8::INSTR, COM3, USB0::0x1AB1::0x0960::DSA8A1234::INSTR or, behind a Prologix adapter, "
    "PRLGX-TCPIP::192.168.1.20::1234::8::INSTR. An alias needs the maker's VISA (@ivi)."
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
_ON_THE_BUS = r"(?:::INTFC|(?:::INTFC)?::(?:GPIB\d*::)?(?P<device>[12]?\d|30)(?:::INSTR)?)"
_PROLOGIX_LAN = rf"PRLGX-TCPIP\d*::{_HOST}(?:::(?P<port>[0-9]{{3,}}))?{_ON_THE_BUS}"
_PROLOGIX_USB = rf"PRLGX-ASRL\d*?(?:::)?(?:COM)?(?P<line>\d+|/[\w/.-]+){_ON_THE_BUS}"
_PROLOGIX_PORT = 1234
_ALIAS = r"[a-z][\w-]*"


@dataclass(frozen=True)
class Address:
    kind: str
    host: str
    port: int | None
    device: str
    visa_name: str
    #: Then the rest is the adapter's own address, but for `device`, which is the GPIB address.
    prologix: bool = False

    @property
    def is_stream(self) -> bool:
        """Whether only a terminator marks the end of a reply."""
        return self.kind in ("socket", "serial")


def parse_resource(text: str, *, aliases: bool = False) -> Address:
    """With `aliases`, a bare name is taken too, for the maker's VISA to look up."""
    text = text.strip()
    if port_name := _match(r"COM(\d+)|(/dev/[\w/.-]+)", text):
        return parse_resource(f"ASRL{port_name[1] or port_name[2]}::INSTR")
    if lan := _match(_PROLOGIX_LAN, text):
        adapter = parse_resource(f"TCPIP0::{lan['host']}::{lan['port'] or _PROLOGIX_PORT}::SOCKET")
        return replace(adapter, device=lan["device"] or "", prologix=True)
    if usb := _match(_PROLOGIX_USB, text):
        adapter = parse_resource(f"ASRL{usb['line']}::INSTR")
        return replace(adapter, host=adapter.device, device=usb["device"] or "", prologix=True)
    for kind, form in _FORMS.items():
        if (match := _match(form, text)) is None:
            continue
        parts = match.groupdict()
        port = int(parts["port"]) if parts.get("port") else None
        if port is not None and not 0 < port < 65536:
            raise ValueError(f"{text!a} has port {port}. A port is from 1 to 65535.")
        # VISA ignores case, but pyvisa knows the resource class only in capitals.
        name = re.sub(r"(?i)::(socket|instr)$", lambda end: end[0].upper(), match[0])
        host, device = parts.get("host") or "", parts.get("device") or ""
        return Address(kind, host.lower(), port, device.lower(), name)
    if aliases and _match(_ALIAS, text):
        return Address("alias", "", None, text.lower(), text)
    raise ValueError(f"{text[:80]!a} is not a VISA resource string. {_EXAMPLES}")


def _match(form: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(form, text, re.IGNORECASE | re.ASCII)


def check_resource(text: str, *, aliases: bool = False) -> None:
    """Raise ValueError, with examples, unless `text` is a resource string. Opens nothing."""
    parse_resource(text, aliases=aliases)
