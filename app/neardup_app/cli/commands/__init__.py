"""List the commands. Each is a module or a package of the same name.

A command defines `configure(parser)`, which adds its flags and sets the default `run` to a function that takes the
parsed arguments and returns an exit status. It imports what is slow to load (numpy, numba, httpx, the server) only
when it runs, so that `--help` appears at once.
"""

SUMMARIES = {
    "dedupe": "remove near duplicates from a file, or list those in a folder; needs no service",
    "serve": "run the service",
    "add": "store files, folders and records in a collection",
    "query": "find the near duplicates of a text, or the sources of its passages",
    "compare": "score two texts, or find which texts in a folder share passages",
    "export": "write the documents of a collection as JSON Lines",
    "collections": "list, show, create, rebuild and delete collections",
    "documents": "list, show, update and delete the documents of a collection",
    "jobs": "find the pairs, groups or shared passages in a collection; list and cancel jobs",
    "decisions": "say which documents are duplicates and which are distinct, for later jobs",
    "plan": "show the bands and rows that a threshold needs",
    "worker": "run the jobs of a service in a separate process",
    "check": "verify that the stored documents, the index and the counts agree",
    "backup": "copy the data of the embedded server to a file, also while the service runs",
    "restore": "make a data folder from a backup",
    "salvage": "make a data folder from what can be read of a damaged one",
}
"""What `neardup --help` says of each command, in the order that it lists them."""
