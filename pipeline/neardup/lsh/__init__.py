"""Locality-sensitive hashing: from signatures to candidate pairs, and from those to matches and clusters."""
