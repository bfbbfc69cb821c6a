"""Read files: the text of one document, or the records of a file that holds many.

`extract` reads one document, and `extractor` does so in child processes, under limits on time and memory. `records`
reads many. Each of the two readers lists its formats in a `formats` package, and both rely on `encoding` and `magic`.
"""
