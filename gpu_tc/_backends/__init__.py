"""Back ends: each runs a batch of jobs, and all but the reference give the same answer."""
