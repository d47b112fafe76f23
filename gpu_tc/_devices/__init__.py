"""The devices that run tasks, and the executors that hand tasks to them."""
