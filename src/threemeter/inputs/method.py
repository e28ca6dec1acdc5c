"""The `[measurement]` table of a plan: how the transmitter is to be measured."""

from threemeter.inputs.schema import Section


class Method(Section):
    orientations: tuple[str, ...] = ("X", "Y", "Z")
