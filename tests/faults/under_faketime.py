"""The `gaitbus` command with another `time.sleep`, since Python's own fails under libfaketime 0.9.10."""

import runpy
import select
import time

time.sleep = lambda seconds: select.select([], [], [], seconds)
runpy.run_module("gaitbus_services", run_name="__main__")
