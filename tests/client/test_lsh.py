"""The client's MinHashLSH, beside that of datasketch."""

import copy
import gc
import math
import pickle
import random
import re
import subprocess
import sys
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from uuid import UUID

import datasketch
import httpx
import numpy as np
import pytest
from datasketch import LeanMinHash, MinHash

from neardup_client import Client, MinHashLSH, NotFoundError, TransportError, _lsh_collection
from neardup_client._lsh_keys import key_of, stored_key
from neardup_client._lsh_options import lasting_name, shape_for
from tests.client.minhashes import minhash
from tests.servers import clean_environment

ONE, NEAR, FAR = minhash(0), minhash(1), minhash(5000)


@pytest.fixture(autouse=True)
def environment(service, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", service.url)
    monkeypatch.delenv("NEARDUP_API_KEY", raising=False)


@pytest.fixture(params=[datasketch.MinHashLSH, MinHashLSH], ids=["datasketch", "neardup"])
def either(request):
    """Each test that uses this holds for both classes."""
    return request.param


def filled(lsh, minhashes):
    with lsh.insertion_session() as session:
        for key, each in minhashes.items():
            session.insert(key, each)
    return lsh


def test_inserting_and_removing(either):
    lsh = either(threshold=0.7)
    assert lsh.is_empty() and lsh.query(ONE) == [] and "a" not in lsh
    with pytest.raises(ValueError, match="The given key does not exist"):
        lsh.remove("a")
    lsh.insert("a", ONE)
    lsh.insert(key="far", minhash=LeanMinHash(FAR))
    with pytest.raises(ValueError, match="The given key already exists"):
        lsh.insert("a", FAR)
    lsh.insert("a", ONE, check_duplication=False)
    assert lsh.query(NEAR) == ["a"] and "a" in lsh and not lsh.is_empty() and object() not in lsh
    with lsh.deletion_session() as session:
        session.remove("far")
        with pytest.raises(ValueError, match="The given key does not exist"):
            session.remove("far")
    lsh.insert("far", ONE)
    assert sorted(lsh.query(NEAR)) == ["a", "far"]


def test_a_session_is_seen_at_once_and_outlasts_an_error(either):
    lsh = either(threshold=0.7)
    with pytest.raises(ValueError, match="already exists"), lsh.insertion_session(buffer_size=10) as session:
        for key, each in enumerate([ONE, NEAR, FAR]):
            if not lsh.query(each):
                session.insert(key, each)
                assert key in lsh
        session.insert(2, ONE)
    assert [key for key in range(3) if key in lsh] == [0, 2]


def test_keys_keep_their_types(either):
    keys = [
        1,
        "1",
        b"1",
        (1,),
        ("1",),
        (),
        "py:1",
        'py:"py:1"',
        1.5,
        -2.0,
        False,
        None,
        10**30,
        math.inf,
        "",
        " ",
        "a ",
    ]
    keys += ["a/b", "..", "a\nb", "\x00", "\ud800", "%41?#", "é" * 2000, ("x" * 3000, 1), (1.0, ("a", b"\xff"))]
    keys += [frozenset({1, "1"}), UUID(int=1), Path("a/b"), "\u2028", "\ufeffa", "\u3000"]
    lsh = filled(either(), dict.fromkeys(keys, ONE))
    found = lsh.query(ONE)
    assert {(key, type(key)) for key in found} == {(key, type(key)) for key in keys}
    assert all(key in lsh for key in [*keys, 1.0, True, np.int64(1), np.str_("1"), -2, 0, namedtuple("Row", "a")(1)])
    with pytest.raises(TypeError):
        lsh.insert([1], ONE)
    for key in keys:
        lsh.remove(key)
    assert lsh.is_empty()


def test_the_stored_form_of_keys_stays():
    forms = {"a b": "a b", 1: "py:1", ("é", None): 'py:["\\u00e9",null]', b"a": 'py:{"bytes":"61"}', "": 'py:""'}
    assert {key: stored_key(key).id for key in forms} == forms
    assert stored_key(2.0) == ("py:2", {"python_key": "2.0"})
    assert key_of("py:made elsewhere", {}) == "py:made elsewhere"
    for key in (object(), math.nan, (1, range(2))):
        with pytest.raises(TypeError):
            stored_key(key)


@pytest.mark.parametrize("scheme", ["affine32", "affine64", "legacy"])
def test_empty_minhashes_match_only_each_other(either, scheme):
    empty, full = MinHash(scheme=scheme, seed=3), minhash(0, scheme=scheme, seed=3)
    lsh = filled(either(), {"a": empty, "b": empty, "c": full})
    assert (sorted(lsh.query(empty)), lsh.query(full)) == (["a", "b"], ["c"])


def test_faulty_arguments_and_minhashes(either):
    for faulty in (
        {"threshold": 1.1},
        {"num_perm": 1},
        {"weights": (0.5, 0.6)},
        {"weights": (2, -1)},
        {"params": (20, 7)},
    ):
        with pytest.raises(ValueError):
            either(**faulty)
    with pytest.raises(ValueError, match="Unknown storage type"):
        either(storage_config={"type": "paper"})
    lsh = either(0.8, 128, (0.4, 0.6), None, {"type": "dict"}, True, lambda band: band)
    lsh.insert("a", ONE)
    for other, cause in [(minhash(0, num_perm=64), "length 128, got 64"), (minhash(0, scheme="legacy"), "scheme")]:
        with pytest.raises(ValueError, match=cause):
            lsh.insert("b", other)
        with pytest.raises(ValueError, match=cause):
            lsh.query(other)


def test_another_seed_is_refused_where_datasketch_finds_nothing():
    assert filled(datasketch.MinHashLSH(), {"a": ONE}).query(minhash(0, seed=2)) == []
    with pytest.raises(ValueError, match="seed 2 does not match seed 1"):
        filled(MinHashLSH(), {"a": ONE}).query(minhash(0, seed=2))


def test_indexes_are_apart_until_they_are_merged(either):
    first, second = filled(either(), {"a": ONE, "b": FAR}), filled(either(), {(2,): ONE})
    copies = [pickle.loads(pickle.dumps(first)), copy.deepcopy(first)]
    assert second.query(ONE) == [(2,)]
    first.merge(second, check_overlap=True)
    with pytest.raises(ValueError, match="overlapping"):
        first.merge(second, check_overlap=True)
    assert set(first.query(ONE)) == {"a", (2,)}
    del first
    for each in copies:
        assert each.query(ONE) == ["a"]
        with pytest.raises(ValueError, match="already exists"):
            each.insert("a", ONE)
    for query in (ONE, FAR):
        copies[0].add_to_query_buffer(query)
    assert copies[0].collect_query_buffer() == []
    copies[0].add_to_query_buffer(FAR)
    assert copies[0].collect_query_buffer() == ["b"]


@pytest.fixture(scope="module")
def overlapping():
    """Sets whose similarities to each other cover the range from 0 to 1."""
    return dict(enumerate(minhash(start) for start in random.Random(1).choices(range(400), k=80)))


@pytest.mark.parametrize("threshold", [0, 0.5, 0.75, 1])
def test_results_are_the_estimates_that_reach_the_threshold(overlapping, threshold):
    ours = filled(MinHashLSH(threshold), overlapping)
    found_count = wanted_count = 0
    for query in list(overlapping.values())[:20]:
        scores = {key: query.jaccard(each) for key, each in overlapping.items()}
        wanted = {key for key, score in scores.items() if score >= threshold and score > 0}
        found = ours.query(query)
        assert set(found) <= wanted
        assert [scores[key] for key in found] == sorted((scores[key] for key in found), reverse=True)
        found_count, wanted_count = found_count + len(found), wanted_count + len(wanted)
    assert found_count >= 0.99 * wanted_count


@pytest.mark.parametrize("params", [(32, 4), (5, 20), (128, 1)])
def test_with_params_the_keys_are_those_of_datasketch(overlapping, params):
    ours, theirs = (filled(kind(params=params), overlapping) for kind in (MinHashLSH, datasketch.MinHashLSH))
    assert (ours.h, ours.b, ours.r) == (theirs.h, theirs.b, theirs.r)
    for query in list(overlapping.values())[:20]:
        assert sorted(ours.query(query)) == sorted(theirs.query(query))


def test_more_matches_than_a_reply_holds_are_all_returned(service, monkeypatch):
    short = minhash(0, num_perm=8)
    lsh = filled(MinHashLSH(num_perm=8), dict.fromkeys(range(1100), short))
    service.add(lsh.collection, "from-elsewhere", signature=short.hashvalues.tolist())
    monkeypatch.setattr(Client, "export", lambda *_: pytest.fail("It read the whole collection."))
    assert sorted(lsh.query(short), key=str) == sorted([*range(1100), "from-elsewhere"], key=str)


@pytest.mark.parametrize("options", [{"threshold": 0.3}, {"params": (32, 2)}], ids=["threshold", "params"])
def test_more_matches_than_the_parts_hold_are_all_returned(overlapping, options, monkeypatch):
    lsh = filled(MinHashLSH(**options), overlapping)
    whole = lsh.query(overlapping[0])
    monkeypatch.setattr(_lsh_collection, "MAX_MATCHES", 1)
    assert len(whole) > 16 and sorted(lsh.query(overlapping[0])) == sorted(whole)


def test_a_crowd_of_false_candidates_gives_a_warning(monkeypatch):
    monkeypatch.setattr(_lsh_collection, "MAX_MATCHES", 10)  # The service then checks 256 candidates.
    lsh = MinHashLSH(0.9, num_perm=16)
    # They all share a band, and nothing else.
    crowd = [
        LeanMinHash(seed=1, scheme="affine32", hashvalues=[7] * lsh.r + [key] * (16 - lsh.r)) for key in range(300)
    ]
    filled(lsh, dict(enumerate(crowd)))
    with pytest.warns(RuntimeWarning, match="a key may be missing") as caught:
        assert lsh.query(crowd[0]) == [0]
    assert caught[0].filename == __file__


def test_an_index_with_a_name_is_kept_and_shared(service, name):
    config = {"type": "redis", "basename": name.encode(), "redis": {"host": "unused.invalid"}}
    early_reader = MinHashLSH(0.7, storage_config=config)
    filled(MinHashLSH(0.7, storage_config=config), {1: ONE}).close()
    with Client() as client:
        own = MinHashLSH(0.8, collection=name, client=client)
        for lsh in (early_reader, pickle.loads(pickle.dumps(early_reader)), own):
            assert lsh.query(NEAR) == [1]
            with pytest.raises(ValueError, match="already exists"):
                lsh.insertion_session().insert(1, FAR)
        with pytest.raises(TypeError, match="cannot be pickled"):
            pickle.dumps(own)
        with pytest.raises(TypeError, match="name a `collection`"):
            MinHashLSH(client=client)
    for unfit in ({"threshold": 0.5}, {"num_perm": 64}, {"params": (4, 4)}):
        with pytest.raises(ValueError, match=name):
            MinHashLSH(**unfit, collection=name)

    service.call("DELETE", f"collections/{name}")
    for call in (lambda: early_reader.query(ONE), lambda: 1 in early_reader, lambda: early_reader.remove(1)):
        with pytest.raises(NotFoundError):
            call()
    service.create(name)
    with pytest.raises(ValueError, match="does not hold MinHashes"):
        MinHashLSH(collection=name)


def test_the_names_of_kept_indexes():
    def name_for(basename, **server):
        return lasting_name({"type": "redis", "basename": basename, "redis": server})

    assert [name_for(b"news", db=0), name_for("news"), name_for(b"news", db=2)] == ["news", "news", "news.2"]
    assert name_for(b"news", db={"env": "UNSET_VARIABLE", "default": 3}) == "news.3"
    assert name_for(b"app:lsh") == "app_lsh-0d084e0aae7fb1bd"
    odd = [name_for(basename) for basename in (b"app:lsh", b"app/lsh", b"", b"-", b"\xff", b"a" * 200, None, None)]
    assert len(set(odd)) == len(odd) and all(re.fullmatch(r"\w[\w.-]{0,127}", name) for name in odd)
    assert lasting_name({"type": "dict", "basename": b"news"}) is None


def test_a_session_loses_nothing_in_an_outage(service, name):
    class Unreliable(httpx.HTTPTransport):
        is_down = False

        def handle_request(self, request):
            if self.is_down:
                raise httpx.ConnectError("down")
            return super().handle_request(request)

    transport = Unreliable()
    with Client(transport=transport, retries=0) as client:
        lsh = MinHashLSH(collection=name, client=client)
        with pytest.raises(TransportError), lsh.insertion_session() as session:
            session.insert(1, ONE)
            session.insert(2, ONE)
            transport.is_down = True
        transport.is_down = False
        assert sorted(lsh.query(ONE)) == [1, 2]


def test_of_threads_that_insert_one_key_one_succeeds():
    lsh = MinHashLSH()
    with ThreadPoolExecutor(4) as pool:
        errors = [future.exception() for future in [pool.submit(lsh.insert, "a", ONE) for _ in range(8)]]
    assert sorted(type(error).__name__ for error in errors) == ["NoneType"] + ["ValueError"] * 7


PROGRAM = """
import os, sys
from neardup_client import MinHashLSH

class MinHash(list):
    seed = 1
    hashvalues = property(list)

lsh = MinHashLSH(num_perm=4)
for key in range(2):
    lsh.insert(key, MinHash([key] * 4))
child = os.fork()
own = 1 if child else 0
assert all(lsh.query(MinHash([own] * 4)) == [own] for _ in range(20))
if child:
    assert os.waitpid(child, 0)[1] == 0
    assert 0 in lsh and not {"numpy", "datasketch"} & set(sys.modules)
    print(lsh.collection)
"""


def test_a_program_can_fork_and_be_run_twice_and_leaves_nothing(service):
    for _ in range(2):
        command = [sys.executable, "-W", "error", "-c", PROGRAM]
        ended = subprocess.run(command, env=clean_environment(NEARDUP_URL=service.url), capture_output=True, text=True)
        assert (ended.returncode, ended.stderr) == (0, "")
        assert service.get(f"/v1/collections/{ended.stdout.strip()}").status_code == 404


def test_a_temporary_collection_ends_with_its_index(service):
    closed, dropped = filled(MinHashLSH(), {1: ONE}), filled(MinHashLSH(), {1: ONE})
    names = [closed.collection, dropped.collection]
    assert [service.count(name) for name in names] == [1, 1]
    closed.close()
    del dropped
    gc.collect()  # a caught error's traceback may hold the index in a cycle
    assert [service.get(f"/v1/collections/{name}").status_code for name in names] == [404, 404]


def chance_of_result(threshold, similarity):
    """Return the chance that 128 ideal hashes agree in a whole band, and in the threshold's share of all values."""
    shape = shape_for(threshold, 128, (0.5, 0.5), None)
    one = np.array([1 - similarity, similarity])
    # The coefficient of x^k in each polynomial is the chance that k values agree.
    power = np.polynomial.polynomial.polypow
    broken_band = power(one, shape.rows)[:-1]
    no_band = np.convolve(power(broken_band, shape.bands), power(one, 128 - shape.bands * shape.rows))
    least = math.ceil(threshold * 128)
    return power(one, 128)[least:].sum() - no_band[least:].sum()


def table_rows():
    for threshold in (0.5, 0.7, 0.9):
        theirs = datasketch.MinHashLSH(threshold)
        similarities = [threshold + step for step in (-0.2, -0.1, 0, 0.05, 0.09)]
        chances = {
            "datasketch": [1 - (1 - similarity**theirs.r) ** theirs.b for similarity in similarities],
            "neardup": [chance_of_result(threshold, similarity) for similarity in similarities],
        }
        for kind, row in chances.items():
            yield f"| {threshold} | {kind} | " + " | ".join(f"{abs(chance):.0%}" for chance in row) + " |"


def test_the_documented_chances():
    assert "\n".join(table_rows()) in (Path(__file__).parents[2] / "docs" / "datasketch.md").read_text()
