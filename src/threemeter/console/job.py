"""One job on the bench, in a thread of its own, with its prompts and its stop."""

import threading
import time
import uuid
from collections.abc import Callable
from typing import Any

from threemeter.console.failures import Busy, described
from threemeter.console.options import Options
from threemeter.events import Emit
from threemeter.jobs.connection import RunHooks


class Job:
    """`state` goes from running, perhaps through stopping, to finished, stopped or failed."""

    def __init__(
        self, kind: str, work: Callable[[RunHooks], object], listen: Emit, options: Options
    ) -> None:
        self.kind = kind
        self.id = uuid.uuid4().hex
        self.state = "running"
        self.error: dict[str, Any] | None = None
        #: What the work returned, if that was a sentence.
        self.found: str | None = None
        self._options = options
        self._changed = threading.Condition()
        self._stop = threading.Event()
        self._prompt: dict[str, Any] | None = None
        self._answer: bool | None = None
        self._started_s = time.monotonic()
        self._ended_s: float | None = None
        self._asked_s: float | None = None
        self._waited_s = 0.0
        hooks = RunHooks(ask=self._ask, listen=listen, stop=self._stop, speed=options.speed)
        self.thread = threading.Thread(target=self._run, args=(work, hooks), name=kind)

    @property
    def active(self) -> bool:
        return self.state in ("running", "stopping")

    def working_s(self) -> float:
        """The time so far, less what was spent waiting for the operator."""
        with self._changed:
            now_s = self._ended_s or self._asked_s or time.monotonic()
            return now_s - self._started_s - self._waited_s

    def view(self) -> dict[str, Any]:
        with self._changed:
            return {
                "id": self.id,
                "kind": self.kind,
                "state": self.state,
                "active": self.active,
                "prompt": self._prompt if self.state == "running" else None,
                "error": self.error,
                "found": self.found,
                "elapsed_s": round((self._ended_s or time.monotonic()) - self._started_s),
            }

    def stop(self) -> None:
        """Only the first call counts: a second interrupt could cut the motors' stop short."""
        with self._changed:
            if self.state == "running":
                self.state = "stopping"
                self._stop.set()
                self._changed.notify_all()

    def answer(self, prompt_id: str, yes: bool) -> None:
        """The id keeps a late or doubled answer from confirming the next prompt."""
        with self._changed:
            if self._prompt is None or self._prompt["id"] != prompt_id:
                raise Busy("That prompt has been answered already.")
            self._prompt, self._answer = None, yes
            self._changed.notify_all()

    def _ask(self, text: str) -> bool:
        with self._changed:
            self._prompt = {"id": uuid.uuid4().hex, "text": text, "question": text.endswith("?")}
            self._answer, self._asked_s = None, time.monotonic()
            self._changed.wait_for(lambda: self._answer is not None or self.state != "running")
            self._waited_s += time.monotonic() - self._asked_s
            self._prompt = self._asked_s = None
            if self.state != "running":
                self._stop.clear()  # or the clock would raise again, during the clean-up
                raise KeyboardInterrupt
            return bool(self._answer)

    def _run(self, work: Callable[[RunHooks], object], hooks: RunHooks) -> None:
        state, failure = "finished", None
        try:
            found = work(hooks)
            self.found = found if isinstance(found, str) else None
        except BaseException as error:
            state = "stopped" if isinstance(error, KeyboardInterrupt) else "failed"
            failure = described(error)
        with self._changed:
            self.state, self.error, self._ended_s = state, failure, time.monotonic()
        if failure:
            words = [failure["cause"], failure["remedy"], *failure["notes"]]
            self._options.say(" ".join(filter(None, words)))
