"""What happens when Windows says that the console window is being closed."""

import signal

from tests.drivers.bench import bench
from threemeter.cli import closing
from threemeter.inputs.chamber import parse_chamber
from threemeter.sequence.bench import connect


def test_the_motors_stop_even_if_the_run_does_not_answer_in_time(mocker):
    raised = mocker.patch.object(signal, "raise_signal")
    mocker.patch.object(closing, "_GRACE_S", 0.0)
    watch = closing.WindowWatch()
    with bench() as lab:
        keys = {
            "analyzer": {"resource": lab.chamber.analyzer_resource},
            "turntable": vars(lab.chamber.turntable),
            "mast": vars(lab.chamber.mast),
        }
        hooks = {"instruct": print, "log": lab.log.append, "note": print}
        with connect(parse_chamber(keys, ""), clock=lab.clock, files={}, **hooks) as connected:
            connected.mast.go(400)
            assert not watch.on_event(0) and lab.truth.motors_running()  # Ctrl-C is Python's
            assert watch.on_event(2) and not lab.truth.motors_running()
    raised.assert_called_once_with(signal.SIGINT)
