"""Who works through a sweep: this machine, or a cluster."""
