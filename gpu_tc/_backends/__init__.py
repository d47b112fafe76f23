"""A back end holds tours and runs batches of jobs on them.

The CPU and GPU back ends give the same answers. The reference back end makes its own moves.
"""
