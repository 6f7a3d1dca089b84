"""The one way by which anything is written for the user.

A command describes what it will write as an `Output`, calls `check` before the work, and `writing` after it.
"""

from commonwatt.output.guarding import Output, check_together
from commonwatt.output.inputs import input_files, without_folders

__all__ = ["Output", "check_together", "input_files", "without_folders"]
