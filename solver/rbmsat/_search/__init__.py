"""What runs in a worker: the host engines, the pool and the scheduler."""
