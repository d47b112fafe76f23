"""Imports the compiled extension, which `_native.pyi` describes.

The extension is installed beside the package and not in it. Python then also finds it from a clone,
whose sources hide the installed package.
"""

from _gpu_tc import *  # noqa: F403
