#!python
"""Starts the executable of this script's name, which a wheel keeps beside its copy of GMP.

It replaces maturin's script, which looks only in the interpreter's own `site-packages`.
"""

import os
import sys

script = os.path.realpath(__file__)
name = os.path.basename(script)
# The first is where `pip install --target` puts it.
for site in [os.path.dirname(os.path.dirname(script)), *sys.path]:
    if os.path.isfile(executable := os.path.join(site, "blindfix.scripts", name)):
        os.execv(executable, [executable, *sys.argv[1:]])
sys.exit(f"error: {name} is not on this Python's path; install blindfix again")
