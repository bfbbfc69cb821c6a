"""Start, tune and stop a process of the service, and run its background work."""
