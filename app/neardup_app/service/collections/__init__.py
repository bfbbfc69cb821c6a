"""Create, describe, read, check and delete collections."""
