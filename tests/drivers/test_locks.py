import os
import subprocess
import sys

import pytest

from threemeter_drivers import InstrumentError, hold

# Never opened. The process number keeps parallel test runs apart.
ONE, OTHER = (f"TCPIP0::127.0.0.1::{os.getpid() % 400 * 2 + n}::SOCKET" for n in (1, 2))
HOLDER = """
import sys
from threemeter_drivers import hold
with hold([sys.argv[1]], "measure key-fob.toml"):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_second_holder_is_told_who_holds_it_until_that_one_is_killed():
    command = [sys.executable, "-c", HOLDER, ONE]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        who = r"in use by measure key-fob.toml \(user .+, process \d+, since 2"
        with pytest.raises(InstrumentError, match=who), hold([OTHER, ONE], "second"):
            pass
        first.kill()
    with hold([OTHER, ONE], "third"), pytest.raises(InstrumentError, match="third"):
        hold([ONE], "fourth").__enter__()


def test_another_spelling_is_the_same_instrument_and_another_port_is_not():
    respelt = ONE.replace("TCPIP0::127.0.0.1", "tcpip::localhost")
    with (
        hold([ONE, ONE], "first"),
        hold([OTHER], "second"),
        pytest.raises(InstrumentError, match="first"),
    ):
        hold([respelt], "third").__enter__()


def test_a_holder_cannot_write_control_codes_to_another_terminal():
    with hold([ONE], "a\x1b[2Jb"), pytest.raises(InstrumentError) as refusal:
        hold([ONE], "second").__enter__()
    assert "\x1b" not in str(refusal.value)
