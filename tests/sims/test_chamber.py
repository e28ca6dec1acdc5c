"""Scenarios, the clock, and starting and stopping."""

import math
import re
import socket
import time
import tomllib
from pathlib import Path

import pytest

from tests.sims.bench import zero_span
from threemeter_sims import (
    FAULT_KINDS,
    QUIET_FAULT_KINDS,
    Scenario,
    ScenarioError,
    simulated_chamber,
)

MANUAL = Path(__file__).parents[2] / "docs" / "developers" / "simulator.md"


def test_every_fault_of_a_scenario_is_named_at_once():
    with pytest.raises(ScenarioError) as caught:
        Scenario.from_mapping(
            {
                "sede": 1,
                "distance_m": math.nan,
                "floor": "yes",
                "flip_s": True,
                "analyzer_model": "FSV",
                "mast_limits_cm": [400, 100],
                "start_azimuth_deg": 400,
                "faults": [{"kind": "stall"}],
                "device": {"burst_s": 1, "dipoles": [{"phase": 1}], "pulses_us": []},
            }
        )
    faults = dict(caught.value.faults)
    assert len(faults) == 11
    assert faults["sede"] == "unknown key; did you mean seed?"
    assert faults["device.dipoles[1].phase"] == "unknown key; did you mean phase_deg?"
    assert "finite" in faults["distance_m"]
    assert "no fault 'stall'" in faults["faults[1].instrument"]


def test_a_query_costs_its_time_and_waiting_for_a_sweep_costs_the_sweep(bench):
    chamber, analyzer = bench()
    analyzer.ask("*IDN?")
    chamber.clock.sleep(100)
    assert chamber.clock.now() == pytest.approx(100.005)
    analyzer.write(zero_span(sweep_s=7) + ";:INIT:CONT 0;:INIT")
    assert chamber.clock.now() == pytest.approx(100.005)
    analyzer.ask("*OPC?")
    assert chamber.clock.now() == pytest.approx(107.015)


def test_a_seed_repeats_a_run_exactly_although_writes_get_no_reply(bench, connect):
    def run(seed):
        chamber, analyzer = bench(seed=seed, positioner="ets-2090")
        table, record = connect(chamber.turntable.resource), []
        analyzer.write(zero_span(sweep_s=0.1) + ";:INIT:CONT 0;:SWE:POIN 11")
        for step in range(40):
            table.write(f"SK {step * 9}")
            analyzer.write("INIT")
            record.append(table.ask("N2;CP?") if step % 2 else chamber.clock.sleep(0.4))
            record.append((analyzer.ask("*WAI;TRAC? TRACE1"), chamber.clock.now()))
        return record

    assert run(1) == run(1) != run(2)


def test_a_quickened_clock_paces_the_instruments(connect):
    with simulated_chamber({"dirty": False}, speed=100) as chamber:
        analyzer = connect(chamber.analyzer_resource)
        started = time.monotonic()
        analyzer.sweep(zero_span(sweep_s=10))
        chamber.clock.sleep(10)
        assert time.monotonic() - started >= 0.2
        assert chamber.clock.now() >= 20


def test_a_port_in_use_is_an_os_error_and_is_free_again_afterwards():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(OSError, match=str(port)), simulated_chamber(positioner_port=port):
            pass
    for _ in range(2):
        with simulated_chamber(analyzer_port=port) as chamber:
            assert chamber.analyzer_resource == f"TCPIP0::127.0.0.1::{port}::SOCKET"


def test_the_chamber_file_names_the_servers_and_the_path(bench):
    chamber, _ = bench(external_preamp={"gain_db": 28})
    written = tomllib.loads(chamber.chamber_toml())
    assert written["analyzer"]["resource"] == chamber.analyzer_resource
    assert (written["turntable"]["axis"], written["mast"]["limits_cm"]) == ("1", [100, 400])
    assert [each["value_db"] for each in written["correction"]] == [16.5, 2.3, 28]


def test_the_manuals_examples_work_and_it_lists_every_fault():
    text = MANUAL.read_text(encoding="utf-8")
    table = tomllib.loads(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])["simulation"]
    assert Scenario.from_mapping(table).analyzer == "rigol-dsa"
    example = {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], example)
    example["test_my_routine"]()
    assert all(
        f"`{kind}`" in text
        for kinds in (*FAULT_KINDS.values(), *QUIET_FAULT_KINDS.values())
        for kind in kinds
    )
