"""Read files: the text of one document, or the records of a file that holds many."""
