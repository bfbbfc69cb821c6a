"""Read and copy the formats of large corpora many records at a time.

Each module gives exactly what its format's ordinary reader gives, and leaves to that reader whatever is unusual.
"""
