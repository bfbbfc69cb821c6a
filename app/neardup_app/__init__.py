"""The neardup service. Its public surface is HTTP and the command line; every Python name here is private."""
