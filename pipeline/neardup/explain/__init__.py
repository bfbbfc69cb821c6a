"""Say why documents matched: what differs between two of them, and advice where a default is about to mislead."""
