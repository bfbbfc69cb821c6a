"""`neardup.deduplicate`: the engine of `neardup.batch` for data that a program holds.

`call` has the function, and `asking` checks its keywords. `containers` knows the kinds of input, `reading` makes
documents of their records, and `pieces` feeds those to the engine. `results` is what the caller gets.
"""
