"""A result as programs get it: the typed assessment and its JSON, each made when first needed."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from threemeter.result.codec import assessment_from, to_json
from threemeter.result.model import FORMAT as FORMAT
from threemeter.result.model import Assessment


class Result:
    def __init__(self, document: Mapping[str, Any] | Assessment) -> None:
        self._given = document

    @cached_property
    def assessment(self) -> Assessment:
        """The typed result, which every presenter reads. Its classes are not public."""
        return self._given if isinstance(self._given, Assessment) else assessment_from(self._given)

    @cached_property
    def document(self) -> Mapping[str, Any]:
        """The JSON. A stored run's is exactly as it was stored."""
        return to_json(self._given) if isinstance(self._given, Assessment) else self._given

    @property
    def ok(self) -> bool:
        """Whether every finding is `exempt` or `pass`."""
        return self._given.ok if isinstance(self._given, Assessment) else bool(self._given["ok"])

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints; a copy, free to change."""
        return copy.deepcopy(dict(self.document))

    def with_keys(self, **top_level: Any) -> "Result":
        return Result({**self.document, **top_level})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.document == other.document

    def __repr__(self) -> str:
        return f"<Result: {self.document.get('conclusion', 'ok' if self.ok else 'not ok')}>"
