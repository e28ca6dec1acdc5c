"""`threemeter.present.exhibit` is the first release's name for `threemeter.report`."""

import sys

from threemeter import report as exhibit

sys.modules[f"{__name__}.exhibit"] = exhibit
