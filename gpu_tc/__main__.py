"""Runs the command line as `python -m gpu_tc`."""

import sys

from gpu_tc._cli.main import main

sys.exit(main())
