"""The command line rewords the service's advice by patterns, which must keep up with the service's wording."""

import ast
import re
from pathlib import Path

import neardup_app
from neardup_app.cli import cures

APP = Path(neardup_app.__file__).parent


def strings_of_the_service():
    for path in (*APP.glob("service/**/*.py"), *APP.glob("store/**/*.py")):
        source = path.read_text()
        if re.search("rebuild|PUT", source, re.IGNORECASE):
            constants = [node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)]
            yield from (value for value in constants if isinstance(value, str))


def test_every_pattern_matches_a_sentence_of_the_service():
    strings = list(strings_of_the_service())
    # The advice on low recall is put together from pieces.
    (start,) = [each for each in strings if each.endswith("rebuild the collection with ")]
    assert {"the threshold ", "the recall "} <= set(strings)
    strings.append(f"{start}the threshold 0.5.")
    assert [pattern for pattern in cures._CURES if not any(re.search(pattern, each) for each in strings)] == []
