import hashlib
import json
import select
import socket
import threading
import time

import pytest
import pyvisa
from pyvisa_py.highlevel import PyVisaLibrary

from threemeter_drivers import InstrumentError, Link, TranscriptError, check_resource, replay
from threemeter_drivers import transcript as expect
from threemeter_drivers.links.resources import parse_resource

PAYLOAD = bytes(range(256)) * 20  # holds LF, CR and NUL, and is longer than one read
BLOCK = b"#45120" + PAYLOAD


def echo(line, _):
    return line.encode() + b"\n" if line.endswith("?") else None


def ask(link, message="A?"):
    return link.attempt(lambda: link.query(message), "asking")


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r", b"\0", b"\n\n", b"\n\0"])
def test_any_terminator_leaves_the_next_reply_in_step(serve, end):
    _, link = serve(lambda line, _: line.encode() + end)
    assert [link.query("A?"), link.query("B?")] == ["A?", "B?"]


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\n\n", b""])
def test_a_block_is_read_by_length(serve, end):
    _, link = serve(lambda line, _: BLOCK + end if line == "T?" else b"next\n")
    assert [link.query_block("T?"), link.query("N?")] == [PAYLOAD, "next"]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (BLOCK[:50] + b"\1\2\3\4" + BLOCK[50:] + b"\n", "stray bytes"),
        (b"xx" + BLOCK + b"\n", "did not start as a block"),
        (b"#0" + PAYLOAD + b"\n", "did not start as a block"),
        (b"#4x120" + PAYLOAD + b"\n", "broken header"),
        (BLOCK[:-40] + b"\n", "only part of a reply"),
    ],
    ids=["stray", "prefix", "indefinite", "header", "short"],
)
def test_a_broken_block_is_refused(serve, reply, cause):
    _, link = serve(lambda *_: reply, timeout_s=0.3)
    with pytest.raises(InstrumentError, match=cause):
        link.attempt(lambda: link.query_block("T?"), "reading", tries=1)


def test_a_late_reply_never_answers_a_later_query(serve, notes):
    def answer(line, connection):
        if server.connections == 1:  # holds its reply back until the next line comes
            return b"late\n" if len(server.lines) > 1 else None
        return echo(line, connection)

    server, link = serve(answer, timeout_s=0.3)
    assert [ask(link, "A?"), ask(link, "B?")] == ["A?", "B?"]
    assert "no reply to A?" in notes[0]


def test_a_trickle_does_not_stretch_the_deadline(serve):
    def trickle(_, connection):
        for _ in range(500):
            connection.sendall(b"1")
            time.sleep(0.01)
        return b"\n"

    _, link = serve(trickle, timeout_s=0.1)
    with pytest.raises(InstrumentError, match="only part of a reply"):
        link.attempt(lambda: link.query("A?"), "asking", tries=1)


def test_a_reply_counts_although_this_computer_was_held_up_past_the_deadline(serve, mocker):
    _, link = serve(echo)
    times_s = iter([0.0])

    def now_s():
        select.select([link._wire._session._tcp], [], [], 5)  # until the reply is there
        return next(times_s, 1000.0)

    mocker.patch("threemeter_drivers.links.wire.time").monotonic = now_s
    assert link.query("A?") == "A?"


@pytest.mark.parametrize(("outage_s", "recovers"), [(8, True), (1000, False)])
def test_an_outage_is_waited_out_on_the_clock_up_to_a_bound(serve, clock, outage_s, recovers):
    def answer(line, connection):
        if clock.now() < outage_s:
            connection.shutdown(socket.SHUT_RDWR)
        return echo(line, connection)

    _, link = serve(answer)
    if recovers:
        assert ask(link) == "A?"
    else:
        with pytest.raises(InstrumentError, match="closed the connection"):
            ask(link)
    assert clock.now() == min(outage_s, 20)


def test_a_closed_port_is_reported_soon(clock):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        link = Link(f"TCPIP0::127.0.0.1::{closed.getsockname()[1]}::SOCKET", clock=clock)
        with pytest.raises(InstrumentError, match=r"(?s)127\.0\.0\.1.*To fix: Check that"):
            ask(link)
    assert clock.now() <= 2


@pytest.mark.parametrize("error", [RuntimeError("odd"), OSError(5, "I/O"), ValueError()])
def test_an_exception_that_is_no_visa_error_is_retried(serve, mocker, notes, error):
    server, link = serve(echo)
    read, errors = PyVisaLibrary.read, [error]

    def fail_once(*arguments, **options):
        if errors:
            raise errors.pop()
        return read(*arguments, **options)

    mocker.patch.object(PyVisaLibrary, "read", fail_once)
    assert ask(link) == "A?"
    assert server.connections == 2
    assert type(error).__name__ in notes[0]


def test_an_interrupted_query_leaves_no_stale_reply(serve, mocker):
    _, link = serve(echo)
    mocker.patch.object(PyVisaLibrary, "read", side_effect=KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        ask(link, "A?")
    mocker.stopall()
    assert link.query("B?") == "B?"


def test_the_clock_can_abort_a_wait_for_a_reply(serve, clock, mocker):
    _, link = serve(lambda *_: None, timeout_s=600)
    mocker.patch.object(clock, "sleep", side_effect=LookupError("abort"))
    with pytest.raises(LookupError, match="abort"):
        ask(link)


@pytest.mark.parametrize(
    ("greeting", "prompt"),
    [(b"Keysight N9020A\r\nSCPI> ", b"SCPI> "), (b"\xff\xfb\x01Hello\r\n>>", b">>"), (b"", b">>")],
)
def test_a_telnet_port_is_named_as_such(serve, greeting, prompt):
    _, link = serve(lambda *_: b"1\r\n" + prompt, greeting)
    with pytest.raises(InstrumentError, match=r"(?s)telnet.*5025"):
        link.attempt(lambda: [link.query("A?"), link.query("A?")], "asking")


def test_a_probe_learns_of_silence_without_a_timeout(serve):
    replies = {"*IDN?": b"maker,model\n", "KNOWN?": b"7\n"}
    server, link = serve(lambda line, _: replies.get(line), timeout_s=600)
    assert [link.probe("OTHER?"), link.probe("KNOWN?"), link.query("KNOWN?")] == [None, "7", "7"]
    assert server.connections == 1


def test_nagle_is_off(serve):
    """Pins the private path into pyvisa-py that this needs."""
    _, link = serve(echo)
    link.query("A?")
    tcp = link._wire._session._tcp
    assert tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_it_works_without_the_private_socket_as_under_a_vendor_visa(serve, mocker):
    mocker.patch("threemeter_drivers.links.session._private_socket", return_value=None)
    _, link = serve(lambda line, connection: BLOCK + b"\n" if line == "T?" else b"1\r\n")
    assert [link.query("A?"), link.query_block("T?"), link.query("A?")] == ["1", PAYLOAD, "1"]


def test_threads_get_their_own_replies(serve):
    _, link = serve(echo)
    replies = {"A?": [], "B?": []}

    def work(query):
        replies[query] += [link.query(query) for _ in range(200)]

    threads = [threading.Thread(target=work, args=[query]) for query in replies]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert replies == {"A?": ["A?"] * 200, "B?": ["B?"] * 200}


@pytest.mark.parametrize(
    ("resource", "extra"),
    [("USB0::0x1AB1::0x0960::X1::INSTR", "usb"), ("GPIB0::8::INSTR", "gpib"), ("ASRL3", "serial")],
)
def test_a_missing_extra_is_named(clock, mocker, resource, extra):
    missing = ValueError("Please install a package to use this resource type.")
    mocker.patch("pyvisa.ResourceManager").return_value.open_resource.side_effect = missing
    with pytest.raises(InstrumentError, match=rf"threemeter\[{extra}\]"):
        ask(Link(resource, clock=clock))


def test_a_backend_that_is_not_installed_is_named(serve):
    _, link = serve(echo, backend="@absent")
    with pytest.raises(InstrumentError, match="backend '@absent'"):
        ask(link)


@pytest.mark.parametrize(
    "text",
    [
        "TCPIP0::127.0.0.1::5025::SOCKET",
        "tcpip::sa-1.lab::5555::socket",
        "TCPIP0::127.0.0.1::inst0::INSTR",
        "TCPIP::127.0.0.1,1024::INSTR",
        "TCPIP0::127.0.0.1::gpib0,8::INSTR",
        "TCPIP0::127.0.0.1::hislip0,4881::INSTR",
        "GPIB0::8::INSTR",
        "ASRL/dev/ttyUSB0::INSTR",
        "USB0::0x1AB1::0x0960::DSA8A1::INSTR",
    ],
)
def test_what_we_accept_as_a_resource_pyvisa_accepts_too(text):
    check_resource(text)
    assert pyvisa.rname.parse_resource_name(text.upper())


@pytest.mark.parametrize(
    "text",
    [
        *("", "127.0.0.1", "127.0.0.1:5025", "COM", "TCPIP0::127.0.0.1::SOCKET"),
        *("TCPIP0::127.0.0.1::5025", "TCPIP0::127.0.0.1::5025::INSTR", "TCPIP0::::1::SOCKET"),
        *("TCPIP0::127.0.0.1::70000::SOCKET", "TCPIP0::<host>::5025::SOCKET", "GPIB0::x::INSTR"),
    ],
)
def test_a_malformed_resource_is_refused(text):
    with pytest.raises(ValueError, match=r"Write it like|A port is"):
        check_resource(text)


def test_a_long_reply_is_logged_as_its_hash(serve):
    log = []
    server, link = serve(lambda *_: BLOCK + b"\n", log=log.append)
    link.query_block("T?")
    digest = hashlib.sha256(PAYLOAD).hexdigest()
    assert log == [
        {"time_s": 0, "resource": server.resource, "sent": "T?", "length": 5120, "sha256": digest}
    ]
    with pytest.raises(TranscriptError, match="full_log"):
        replay(log).link_for(server.resource).query_block("T?")


def test_a_saved_transcript_replays_faults_and_all(serve, tmp_path):
    def answer(line, connection):
        if server.connections == 1:
            connection.shutdown(socket.SHUT_RDWR)
        return BLOCK + b"\n" if line == "T?" else echo(line, connection)

    def session(link):
        return [ask(link), link.write("W"), link.query_block("T?")]

    log = []
    server, link = serve(answer, log=log.append, full_log=True)
    assert session(link) == ["A?", None, PAYLOAD]
    path = tmp_path / "transcript.jsonl"
    path.write_text("".join(json.dumps(entry) + "\r\n" for entry in log), encoding="utf-8-sig")
    with replay(path) as played:
        assert session(played.link_for(server.resource)) == ["A?", None, PAYLOAD]
    assert "closed the connection" in played.notes[0]


def test_a_transcript_fails_on_an_unexpected_or_unused_message():
    with pytest.raises(TranscriptError, match="sent 'B'"), expect(("A", None)) as link:
        link.write("B")
    with pytest.raises(TranscriptError, match="never sent"), expect(("A", None)):
        pass


def test_a_broken_transcript_names_its_line(tmp_path):
    path = tmp_path / "transcript.jsonl"
    path.write_text('\n{"sent": ', encoding="utf-8")
    with pytest.raises(ValueError, match="line 2"):
        replay(path)


@pytest.mark.parametrize(
    ("text", "opened", "on_the_bus"),
    [
        ("com3", "ASRL3::INSTR", None),
        ("PRLGX-TCPIP::lab::INTFC", "TCPIP0::lab::1234::SOCKET", ""),
        ("PRLGX-TCPIP0::lab::4000::INTFC::GPIB0::18::INSTR", "TCPIP0::lab::4000::SOCKET", "18"),
        ("PRLGX-TCPIP::lab::8::INSTR", "TCPIP0::lab::1234::SOCKET", "8"),
        ("PRLGX-ASRL12::9::INSTR", "ASRL12::INSTR", "9"),
        ("PRLGX-ASRL::COM3::INTFC", "ASRL3::INSTR", ""),
    ],
)
def test_a_com_port_and_a_prologix_adapter_are_understood(text, opened, on_the_bus):
    address = parse_resource(text)
    assert (address.visa_name, address.device if address.prologix else None) == (opened, on_the_bus)


def test_an_alias_is_looked_up_by_the_makers_visa_and_the_baud_rate_is_set(clock, mocker):
    with pytest.raises(ValueError, match="alias"):
        Link("Mast", clock=clock)
    manager = mocker.patch("pyvisa.ResourceManager").return_value
    manager.resource_info.return_value.resource_name = "ASRL4::INSTR"
    with Link("Mast", clock=clock, backend="@ivi", baud_rate=19200) as link:
        link.frame("\r", baud_rate=115200)
        link.write("ST")
    assert manager.open_resource.call_args.args == ("ASRL4::INSTR",)
    assert manager.open_resource.return_value.baud_rate == 19200


def test_a_refusal_that_takes_the_whole_time_as_on_windows_is_soon_tried_again(
    serve, clock, mocker
):
    open_resource = pyvisa.ResourceManager.open_resource

    def refused_for_2_s(manager, name, open_timeout):
        if clock.now() < 2:
            clock.sleep(open_timeout / 1000)
            raise TimeoutError
        return open_resource(manager, name, open_timeout=open_timeout)

    _, link = serve(echo, timeout_s=30)
    link.query("A?")
    link.close()
    mocker.patch.object(pyvisa.ResourceManager, "open_resource", refused_for_2_s)
    assert ask(link) == "A?" and clock.now() < 4


def test_the_time_that_a_connection_takes_to_fail_counts_towards_the_patience(serve, clock, mocker):
    def unplugged(*_, **__):
        clock.sleep(5)
        raise TimeoutError

    _, link = serve(lambda *_: b"1\n")
    link.query("A?")
    link.close()
    mocker.patch("pyvisa.ResourceManager.open_resource", unplugged)
    with pytest.raises(InstrumentError) as error:
        link.attempt(lambda: link.query("A?"), "asking")
    assert error.value.code == "link" and 20 <= clock.now() < 31
