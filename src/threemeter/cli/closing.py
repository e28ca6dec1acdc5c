"""Stopping the motors when a console window is closed, which Windows tells by no signal."""

import signal
import sys
import threading

_CLOSE, _LOG_OFF, _SHUT_DOWN = 2, 5, 6
_GRACE_S = 2.0  # twice this stays inside the five seconds that Windows allows


class WindowWatch:
    """Windows ends the process once `on_event` returns, so that waits for the stop."""

    def __init__(self) -> None:
        self.finished = threading.Event()
        self._callback: object = None  # kept, since Windows holds only its address

    def start(self) -> None:
        if sys.platform == "win32":
            import ctypes

            self._callback = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(self.on_event)
            ctypes.windll.kernel32.SetConsoleCtrlHandler(self._callback, 1)

    def on_event(self, event: int) -> bool:
        """Runs on a thread of its own. False leaves the event to Python, as for Ctrl-C."""
        if event not in (_CLOSE, _LOG_OFF, _SHUT_DOWN):
            return False
        signal.raise_signal(signal.SIGINT)
        if not self.finished.wait(_GRACE_S):  # the run may be waiting for the analyzer
            from threemeter.sequence.bench import stop_every_axis

            stop_every_axis()
            self.finished.wait(_GRACE_S)
        return True
