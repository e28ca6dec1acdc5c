"""Fixed commands with their read-back: the known state, and the way out of it."""

import re
from collections.abc import Mapping

from threemeter_drivers.analyzers.dialect import Dialect, Step, Transducers
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import as_number, means, nonsense

UNCONFIRMED = "sent, not read back"
_RESET_ALLOWANCE_S = 10.0  # a change of mode takes about 8 s
_LONGEST_ERROR_QUEUE = 100


def reach_known_state(link: Link, dialect: Dialect, model: str) -> dict[str, str]:
    for command in dialect.reset:
        link.write(command)
    link.clock.sleep(dialect.reset_s)
    # Not *OPC?, which could wait for a sweep that a user preset has made endless.
    link.query("*IDN?", extra_s=min(_RESET_ALLOWANCE_S, 2 * link.timeout_s))
    read_back = {}
    if dialect.transducers is not None:  # first, since a table can lock the unit
        read_back["active_transducers"] = _switch_off(link, dialect.transducers)
    return read_back | apply_steps(link, dialect.state, model)


def apply_steps(link: Link, steps: Mapping[str, Step], model: str) -> dict[str, str]:
    return {
        name: _apply(link, name, step)
        for name, step in steps.items()
        if step.models is None or re.search(step.models, model, re.IGNORECASE)
    }


def _apply(link: Link, name: str, step: Step) -> str:
    link.write(step.write)
    reply = None
    if step.query is not None:
        reply = link.probe(step.query) if step.optional else link.query(step.query)
    if reply is None:
        link.write(step.write)
        return UNCONFIRMED
    if not is_confirmed(step, reply):
        raise Glitch(
            f"{step.query} read {reply[:60]!a} after {step.write}",
            f"Set the analyzer's {name.replace('_', ' ')} to {step.expect[0].upper()} by hand, "
            "or restore its factory defaults.",
        )
    return reply


def is_confirmed(step: Step, reply: str) -> bool:
    return any(means(reply, expected) for expected in step.expect)


def _switch_off(link: Link, transducers: Transducers) -> str:
    """Only names that the analyzer gave are selected, since an unknown name makes a table."""
    reply = link.probe(transducers.active)
    if reply is None:
        return "none listed"
    if not (names := _names(reply)):
        return "none"
    for name in names:
        link.write(transducers.select.replace("{}", name))
        link.write(transducers.off)
    if left := _names(link.probe(transducers.active) or ""):
        raise Glitch(
            f"the transducer factor {left[0]!a} stayed on",
            "Switch every transducer factor off on the analyzer, or it is applied twice.",
        )
    link.note(f"switched off the transducer factors {', '.join(names)}")
    return "none"


def _names(reply: str) -> list[str]:
    names = [re.sub(r"[^ -~]|[\"';?]", "", name).strip() for name in reply.split(",")]
    return [name for name in names if name.upper() not in ("", "0", "NONE", "OFF")]


def is_error(reply: str, query: str) -> bool:
    code = as_number(reply.partition(",")[0])
    if code is None:
        if "no error" in reply.lower():
            return False
        raise nonsense(reply, query)
    return code != 0


def drain_errors(link: Link, query: str, reply: str) -> list[str]:
    """Every entry of the error queue, of which `reply` was the first."""
    entries: list[str] = []
    while is_error(reply, query):
        entries.append(ascii(reply[:120]))
        if len(entries) > _LONGEST_ERROR_QUEUE:
            raise Glitch(f"the analyzer kept reporting {entries[-1]}", "Restart the analyzer.")
        reply = link.query(query)
    return entries
