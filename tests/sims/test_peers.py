"""Other people's instrument clients judge `threemeter sim`, running in another process."""

import importlib
import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from tests.sims.bench import input_dbm
from threemeter_sims import simulated_chamber

CARRIER_HZ = 433.951e6
SWEEP_S = 1.0  # the sweep dwells on the carrier for longer than any gap between pulses


def peer(module):
    if os.environ.get("THREEMETER_REQUIRE_ALL"):
        return importlib.import_module(module)
    return pytest.importorskip(module, reason=f"{module} is not installed (the `peers` extra)")


def free_port():
    """A free port whose successor, which the controller may take, is free as well."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as first:
            port = first.getsockname()[1]
            try:
                socket.create_server(("127.0.0.1", port + 1)).close()
            except (OSError, OverflowError):
                continue
            return port


@contextmanager
def served(analyzer):
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "threemeter",
        "sim",
        "--analyzer",
        analyzer,
        "--port",
        str(port),
    ]
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, encoding="utf-8", errors="replace", env=environment
    ) as process:
        try:
            for line in process.stdout:
                if found := re.search(rf"TCPIP0::127\.0\.0\.1::{port}::SOCKET", line):
                    break
            else:
                pytest.fail("threemeter sim ended without naming its analyzer")
            yield found[0]
        finally:
            process.kill()


def assert_shows_the_carrier(frequencies_hz, levels_dbm):
    with simulated_chamber(virtual_time=True) as twin:
        expected_dbm = input_dbm(twin)
    assert len(frequencies_hz) == len(levels_dbm)
    assert max(levels_dbm) == pytest.approx(expected_dbm, abs=0.3)
    assert frequencies_hz[np.argmax(levels_dbm)] == pytest.approx(CARRIER_HZ, abs=25e3)


def test_pymeasure_fsl():
    module = peer("pymeasure.instruments.rohdeschwarz")
    with served("rohde-schwarz") as resource:
        fsl = module.FSL(
            resource,
            visa_library="@py",
            read_termination="\n",
            write_termination="\n",
            timeout=20000,
        )
        fsl.reset()
        fsl.continuous_sweep_enabled = False
        fsl.freq_center, fsl.freq_span = 433.92e6, 1e6
        fsl.res_bandwidth, fsl.video_bandwidth = 100e3, 300e3
        fsl.attenuation, fsl.sweep_time = 10, SWEEP_S
        fsl.single_sweep()
        assert_shows_the_carrier(*fsl.read_trace())
        assert fsl.check_errors() == []
        fsl.adapter.close()


def test_rsinstrument():
    module = peer("RsInstrument")
    with served("rohde-schwarz") as resource:
        without_board = resource.replace("TCPIP0", "TCPIP")  # its socket client insists
        fsv = module.RsInstrument(without_board, True, True, "SelectVisa='socket'")
        fsv.write_str("INIT:CONT OFF")
        for setting in ("FREQ:CENT 433.92 MHz", "FREQ:SPAN 1 MHz", "BAND 100kHz", "SWE:POIN 501"):
            fsv.write_str(setting)
        fsv.write_float("SWE:TIME", SWEEP_S)
        fsv.write_str_with_opc("INIT")
        levels_dbm = fsv.query_bin_or_ascii_float_list("FORM REAL,32;:TRAC? TRACE1")
        fsv.close()
    assert_shows_the_carrier(np.linspace(433.42e6, 434.42e6, 501), levels_dbm)


@pytest.mark.slow
def test_qcodes_n9030b():
    module = peer("qcodes.instrument_drivers.Keysight")
    with served("keysight-x") as resource:
        pxa = module.KeysightN9030B("pxa", resource, visalib="@py")
        try:
            pxa.reset()
            # The driver has no parameters for what a preset leaves behind or undoes.
            pxa.write(":CORR:CSET:ALL OFF;:CORR:SA:GAIN 0;:UNIT:POW DBM")
            pxa.write(":FORM REAL,64;:FORM:BORD SWAP")
            pxa.sa.setup_swept_sa_sweep(433.42e6, 434.42e6, 501)
            pxa.sa.res_bw(100e3)
            pxa.sa.sweep_time(SWEEP_S)
            assert_shows_the_carrier(pxa.sa.freq_axis(), pxa.sa.trace())
            assert pxa.ask(":SYST:ERR?") == '+0,"No error"'
        finally:
            pxa.close()
