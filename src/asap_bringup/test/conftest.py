import os
import sys

import pytest

_status = []


def pytest_sessionfinish(exitstatus):
    _status.append(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure():
    if _status and "moveit.planning" in sys.modules:  # moveit_py crashes in its destructors
        sys.stdout.flush()
        os._exit(_status[0])
