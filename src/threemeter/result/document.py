"""A result: the JSON document that every presenter reads."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Result:
    document: Mapping[str, Any]

    @property
    def ok(self) -> bool:
        """Whether every finding is `exempt` or `pass`."""
        return bool(self.document["ok"])

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints; a copy, free to change."""
        return copy.deepcopy(dict(self.document))

    def with_keys(self, **top_level: Any) -> "Result":
        return Result({**self.document, **top_level})

    def __repr__(self) -> str:
        return f"<Result: {self.document.get('conclusion', 'ok' if self.ok else 'not ok')}>"
