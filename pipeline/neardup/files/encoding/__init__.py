"""Find the encoding of a file and decode it.

A charset is a name that a file or its sender gives; a codec is Python's name for the encoding that is meant.
"""
