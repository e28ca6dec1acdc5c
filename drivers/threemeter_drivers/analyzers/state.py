"""Fixed commands with their read-back: the known state, and the way out of it."""

import re
from collections.abc import Mapping

from threemeter_drivers.analyzers.dialect import Dialect, FixedCommand, Transducers
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import as_number, means, nonsense

UNCONFIRMED = "sent, not read back"
TRANSDUCERS = "active_transducers"
NOT_LISTED = "none listed"
_RESET_ALLOWANCE_S = 10.0  # a change of mode takes about 8 s
_LONGEST_ERROR_QUEUE = 100


def reach_known_state(link: Link, dialect: Dialect, model: str) -> dict[str, str]:
    """Gives the reply to each step that the model has."""
    for command in (*(dialect.before_reset if link.revision >= 2 else ()), *dialect.reset):
        link.write(command)
    link.clock.sleep(dialect.reset_s)
    # Not *OPC?, which could wait for a sweep that a user preset has made endless.
    link.query("*IDN?", extra_s=min(_RESET_ALLOWANCE_S, 2 * link.timeout_s))
    read_back = {}
    if dialect.transducers is not None:  # first, since a table can lock the unit
        read_back[TRANSDUCERS] = _switch_off(link, dialect.transducers)
    return read_back | apply_steps(link, dialect, dialect.state, model)


def apply_steps(
    link: Link, dialect: Dialect, steps: Mapping[str, FixedCommand], model: str
) -> dict[str, str]:
    replies = {}
    for family, first in steps.items():
        if first.models is None or re.search(first.models, model, re.IGNORECASE):
            for name, step in numbered(family, first).items():
                if step.if_accepted and not accepts(link, dialect, step.write):
                    break
                replies[name] = _apply(link, name, step)
    return replies


def numbered(name: str, step: FixedCommand) -> dict[str, FixedCommand]:
    """One step for each of its sets."""
    if step.sets is None:
        return {name: step}
    return {
        f"{name}_{number}": step.model_copy(
            update={
                "write": step.write.replace("{}", str(number)),
                "query": step.query and step.query.replace("{}", str(number)),
            }
        )
        for number in range(1, step.sets + 1)
    }


def accepts(link: Link, dialect: Dialect, command: str) -> bool:
    """Send it. A command that draws no error shows that its query is safe to ask."""
    if link.revision < 2:
        return False
    if (query := dialect.error_query) is None:
        link.write(command)
        return False
    drain_errors(link, query, link.query(query))
    link.write(command)
    return not drain_errors(link, query, link.query(query))


def _apply(link: Link, name: str, step: FixedCommand) -> str:
    if not step.if_accepted:  # or it has just been sent
        link.write(step.write)
    reply = None
    if step.query is not None:
        optional = step.optional or step.if_accepted
        reply = link.probe(step.query) if optional else link.query(step.query)
    if reply is None:
        link.write(step.write)
        return UNCONFIRMED
    if not is_confirmed(step, reply):
        raise Glitch(
            f"{step.query} read {reply[:60]!a} after {step.write}",
            f"Set the analyzer's {name.replace('_', ' ')} to {step.expect[0].upper()} by hand, "
            "or restore its factory defaults.",
            "not-taken",
        )
    return reply


def is_confirmed(step: FixedCommand, reply: str) -> bool:
    return any(means(reply, expected) for expected in step.expect)


def _switch_off(link: Link, transducers: Transducers) -> str:
    """Only names that the analyzer gave are selected, since an unknown name makes a table."""
    reply = link.probe(transducers.active)
    if reply is None:
        return NOT_LISTED
    if not (names := names_in(reply)):
        return "none"
    for name in names:
        link.write(transducers.select.replace("{}", name))
        link.write(transducers.off)
    if left := names_in(link.probe(transducers.active) or ""):
        raise Glitch(
            f"the transducer factor {left[0]!a} stayed on",
            "Switch every transducer factor off on the analyzer, or it is applied twice.",
            "not-taken",
        )
    link.note(f"switched off the transducer factors {', '.join(names)}")
    return "none"


def names_in(reply: str) -> list[str]:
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
            raise Glitch(
                f"the analyzer kept reporting {entries[-1]}",
                "Restart the analyzer.",
                "reported-error",
            )
        reply = link.query(query)
    return entries
