"""The real clock, and a wait that an abort cannot cut short."""

import time

from threemeter_drivers.interface import Clock


class SystemClock:
    """Real time."""

    def now(self) -> float:
        return time.perf_counter()  # time.monotonic ticks only every 16 ms on Windows

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class ShieldedClock:
    """For clean-up that must finish: what `sleep` raises is kept in `abort` for later."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.abort: BaseException | None = None

    def now(self) -> float:
        return self._clock.now()

    def sleep(self, seconds: float) -> None:
        try:
            self._clock.sleep(seconds)
        except BaseException as abort:
            self.abort = abort
            time.sleep(seconds)
