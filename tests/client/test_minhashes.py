"""Both clients take datasketch's MinHash objects as they are."""

import numpy as np
import pandas as pd
import pytest
from datasketch import LeanMinHash, WeightedMinHashGenerator, bBitMinHash

from neardup_client import InvalidInputError
from tests.client.minhashes import minhash


@pytest.mark.parametrize("scheme", ["affine32", "affine64", "legacy"])
def test_every_call_takes_a_minhash(client, name, scheme):
    stored, query = (minhash(start, scheme=scheme, seed=np.int64(7), num_perm=64) for start in (0, 5))
    client.create_collection(name, signature=stored, threshold=0.6)
    client.add(name, stored, id="a")
    client.add(name, signature=LeanMinHash(stored), id="b")
    frame = pd.DataFrame({"id": ["c"], "signature": [stored]})
    for rows in ([stored, {"id": "d", "signature": stored, "gap": float("nan")}], frame):
        assert not client.import_documents(name, rows).errors
    assert client.get(name, "c").signature == stored.hashvalues.tolist()

    answers = [client.query(name, query), *client.query_many(name, [query, {"signature": LeanMinHash(query)}])]
    answers.append(client.query_collections([name], query))
    for answer in answers:
        assert [match.similarity for match in answer.matches] == pytest.approx([query.jaccard(stored)] * 5, abs=1e-6)


def test_what_would_silently_match_nothing_is_refused(client, name):
    client.create_collection(name, signature=minhash(0))
    for other in (minhash(0, seed=2), minhash(0, scheme="legacy"), minhash(0, num_perm=64)):
        with pytest.raises(InvalidInputError, match="invalid_signature"):
            client.query(name, other)
        assert client.import_documents(name, [other]).errors[0].code == "invalid_signature"
    for other in (bBitMinHash(minhash(0)), WeightedMinHashGenerator(2).minhash([1, 2])):
        with pytest.raises(TypeError, match=type(other).__name__):
            client.add(name, signature=other)
        assert type(other).__name__ in client.import_documents(name, [other]).errors[0].detail


def test_a_minhash_from_before_the_schemes_is_legacy(client, name):
    old = minhash(0, scheme="legacy")
    del old.scheme
    assert client.create_collection(name, signature=old).settings["signature"] == {"scheme": "legacy", "seed": 1}
