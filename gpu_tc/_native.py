"""The compiled extension. It is installed beside the package and not in it, so that Python also
finds it from a clone, whose sources hide the installed package."""

from _gpu_tc import *  # noqa: F403
