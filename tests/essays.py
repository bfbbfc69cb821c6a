"""A class's essays, in which it is known who shares what."""

import itertools

from tests.corpus import edited, text

QUESTION = (
    "Was the harbour ferry good for the town? Discuss its effect on trade, on the daily lives of the people on both"
    " banks, and on the river itself. Write about five hundred words, and name your sources."
)
COPIERS = [f"essay-{number:02}" for number in range(10, 15)]
SHARING = {
    ("essay-00", "essay-01"),  # identical
    ("essay-02", "essay-03"),  # a short one inside a long one
    ("essay-04", "essay-05"),  # a paragraph, reworded
    ("essay-06", "essay-07"),  # a run of just 25 words
    *itertools.combinations(COPIERS, 2),
}


def essays(count=30, write=text):
    """Return the essays by name. Each starts with `QUESTION`. `write(seed, words)` gives a text like no other."""
    own = [write(f"essay {number}", 200) for number in range(count)]
    paragraph, run, source = write("paragraph", 100), write("run", 25), write("a web page", 60)
    own[1] = own[0]
    own[2] = write("short", 50)
    own[3] = f"{write('before', 100)} {own[2]} {write('after', 100)}"
    own[4] += f" {paragraph}"
    own[5] = f"{edited(paragraph, 0, edits=12)} {own[5]}"
    own[6] += f" {run}"
    own[7] = f"{run} {own[7]}"
    for number in range(10, 15):
        own[number] += f" {source} {write(f'end {number}', 40)}"
    return {f"essay-{number:02}": f"{QUESTION}\n\n{essay}" for number, essay in enumerate(own)}
