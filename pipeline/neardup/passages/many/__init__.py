"""Compare many texts with each other by the passages that they share.

`common` finds the text that most hold, and `ignoring` cuts it out. `candidates` chooses the pairs to align, and
`comparing` aligns and ranks them. `holders` is the index behind both searches. `blind_spots` words what may have been
missed, and `call` is the public function. docs/passages.md describes the method.
"""
