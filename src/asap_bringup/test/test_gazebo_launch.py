"""A whole build in Gazebo, after approval by the service."""

import re
import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))
from user import User, simulation


def generate_test_description():
    return simulation()


class TestGazeboCell(unittest.TestCase):
    def test_the_product_is_built_and_measured(self, proc_output):
        user = User()
        self.addCleanup(user.close)
        proc_output.assertWaitFor("Waiting for approval", timeout=300, stream="stdout")
        user.approve()
        proc_output.assertWaitFor(re.compile("Done: |Failed: "), timeout=600, stream="stdout")
        proc_output.assertWaitFor(re.compile(r"Done: built within 0\.\d\d mm"), timeout=1, stream="stdout")

        # The parts are on the table now, so a second run has nothing to pick up.
        user.approve()
        proc_output.assertWaitFor(re.compile("Failed: .* from its pickup place"), timeout=120, stream="stdout")
