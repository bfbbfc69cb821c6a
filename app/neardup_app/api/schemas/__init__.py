"""The shapes of replies, and of the few request bodies that no use case owns.

The models of replies only document the API: for speed, the replies themselves are built as plain data. Class names,
docstrings and descriptions all appear in the OpenAPI document, so renaming a class changes generated clients.
"""
