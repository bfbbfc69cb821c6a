"""Read files: the text of one document, or the records of a file that holds many.

`extract` reads one document and `records` reads many. `documents` is the way in to `extract`, and notices a file that
belongs to `records`. `extractor` runs it in child processes, under limits on time and memory.

Each of the two readers lists its formats in a `formats` package, and both rely on `encoding` and `magic`.
"""
