"""The stages that find a text inside another. Only a run that asks for `contained` imports them.

`search.py` leads through them. `indexing` lists each text's `phrases`, and picks a few as its probes. `matching`
finds the texts that hold enough of another's probes. `shipping` brings the two texts of each such pair together, and
`verifying` decides by the definition in `stretches`. The stages pass numbers on through `shuffling`.
"""
