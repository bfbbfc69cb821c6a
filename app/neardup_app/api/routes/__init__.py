"""The routes, one module for each group.

An endpoint's name is its operation id, and its docstring is what users read in the API reference.
"""
