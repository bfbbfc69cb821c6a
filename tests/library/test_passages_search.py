"""Fingerprints, and the search for sources over an index held in a dict."""

import random
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neardup.passages import GUARANTEED_WORDS, fingerprints, locate, rank_sources
from neardup.text.words import split_words
from tests import plain

ODD, MASK = 0x9E3779B97F4A7C15, 2**64 - 1
# Letters, the longest word, and what goes between words.
SCRIPTS = {
    "latin": ("abcdefghijklmnopqrstuvwxyz", 10, " "),
    "bits": ("01", 1, " "),
    "greek": ("αβγδεζηθικλμνξοπρστυφχψω", 12, " "),
    "hangul": ("가나다라마바사아자차카타파하", 4, " "),
    "japanese": ("日本語図書館のはをにがカタナ", 1, ""),
    "thai": ("กขคงจฉชซญดตถทนบปผพฟมยรลวสหอ", 1, ""),
}


def write(chance, word_count, script="latin"):
    letters, longest, space = SCRIPTS[script]
    return "".join("".join(chance.choices(letters, k=chance.randint(1, longest))) + space for _ in range(word_count))


def prints(text):
    return fingerprints([text.encode()]).values.tolist()


def plain_fingerprints(text):
    hashes = split_words(text).hashes.tolist()
    sizes = [min(8, sum(1 + (c >= "\u3040") + (c >= "\u3400") for c in word)) for word in plain.words(text)]

    def spans(letters, least, most):
        for start in range(len(sizes)):
            for end in range(start + least, len(sizes) + 1):
                if sum(sizes[start:end]) >= letters or end - start == most:
                    yield start, end
                    break

    def key(start, end):
        value = sum(word * ODD**power for power, word in enumerate(reversed(hashes[start:end]))) & MASK
        value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 & MASK
        value = (value ^ value >> 27) * 0x94D049BB133111EB & MASK
        return value ^ value >> 31

    phrases = [(start, end, key(start, end)) for start, end in spans(14, 2, 12)]
    chosen = [
        min((end - start, value * ODD & MASK, value) for start, end, value in phrases if low <= start and end <= high)
        for low, high in list(spans(52, 1, 25)) or [(0, len(sizes))]
    ]
    return list(dict.fromkeys(value for _, _, value in chosen))


def search(query, texts, crowded=1000):
    """Document numbers are large and sparse, and hits arrive in no order. Returns {index in texts: flag}, ranked."""
    stored, index = fingerprints([text.encode() for text in texts]), defaultdict(list)
    for row in range(len(texts)):
        for value in stored.row(row).tolist():
            index[value].append(row << 40)
    lookup = locate(split_words(query))
    buckets = [index[value] for value in lookup.fingerprints.tolist()]
    hits = [(i, document) for i, bucket in enumerate(buckets) if len(bucket) <= crowded for document in bucket]
    random.Random(0).shuffle(hits)
    left_out = [i for i, bucket in enumerate(buckets) if len(bucket) > crowded]
    documents, flags = rank_sources(lookup, *np.array(hits, np.int64).reshape(-1, 2).T, len(texts), left_out)
    return dict(zip((documents >> 40).tolist(), flags.tolist(), strict=True))


GOLDEN = {
    "Hi": [0xA8269A6296C0A599],
    "Shorter than one window": [0x6C405936C210AF77],
    "The night ferry leaves the northern pier at eleven, weather permitting, and reaches the islands by dawn "
    "unless the harbour master has closed the straits.": [0xF049ED66AE6CFEBE, 0x1F8F9DBFF415D079, 0xF264722FEFD1CF8E],
    "図書館は来週の月曜日から改装工事のために休館となります。借りた本は早めに返してください。": [
        0x07560BFAE08B1CA5,
        0xDCA66B4F0E11EEC3,
        0x8830D52555AA45FD,
        0x76BCDEEAE4E38799,
        0xD191F40CFCD9F30F,
        0x9D24AF35122D4DAC,
        0x6FF76504A4F6AB83,
    ],
    "ห้องสมุดจะปิดปรับปรุงตั้งแต่วันจันทร์หน้าเป็นต้นไป": [0x1F58CB007903BB92],
}


@pytest.mark.parametrize("text", GOLDEN)
def test_the_stored_format_is_pinned(text):
    assert prints(text) == GOLDEN[text]


@given(st.lists(st.tuples(st.sampled_from(list(SCRIPTS)), st.integers(12, 60)), min_size=1, max_size=3), st.integers())
def test_fingerprints_equal_the_plain_version(parts, seed):
    chance = random.Random(seed)
    text = " ".join(write(chance, word_count, script) for script, word_count in parts)
    assert prints(text) == plain_fingerprints(text)


def test_a_batch_equals_its_texts_one_by_one():
    texts = [write(random.Random(0), 300), "", "ﷺ" * 100, "?!", "㌖㍿" * 50, "a", "spam " * 1000]
    batch = fingerprints([text.encode() for text in texts])
    assert [batch.row(row).tolist() for row in range(len(texts))] == [prints(text) for text in texts]
    assert batch.sizes()[[1, 3, 5, 6]].tolist() == [0, 0, 1, 1]
    assert fingerprints([]).sizes().tolist() == []


def test_every_bit_of_a_fingerprint_is_even():
    values = fingerprints([write(random.Random(0), 50_000).encode()]).values
    ones = np.unpackbits(values.view(np.uint8)).reshape(-1, 64).mean(axis=0)
    assert abs(ones - 0.5).max() < 4 * 0.5 / len(values) ** 0.5


@settings(max_examples=200)
@given(st.sampled_from(list(SCRIPTS)), st.lists(st.sampled_from([0, 1, 7, 900]), min_size=4, max_size=4), st.integers())
def test_a_guaranteed_run_shares_a_fingerprint_and_is_flagged(script, paddings, seed):
    chance = random.Random(seed)
    run, pads = write(chance, GUARANTEED_WORDS, script), [write(chance, count, script) for count in paddings]
    query, source = pads[0] + run + pads[1], pads[2] + run + pads[3]
    assert set(prints(query)) & set(prints(source))
    assert search(query, [source]) == {0: True}


def test_a_run_is_flagged_though_part_of_it_is_boilerplate():
    chance = random.Random(0)
    for _ in range(20):
        common, own = write(chance, 10), write(chance, GUARANTEED_WORDS - 10)
        query, source = (write(chance, 50) + common + own + write(chance, 50) for _ in range(2))
        assert search(query, [source, common, common, common], crowded=3)[0]


def test_lookups_are_distinct_and_hold_the_querys_own_fingerprints():
    text = write(random.Random(0), 5000) * 2
    words = split_words(text)
    lookup = locate(words)
    assert set(prints(text)) < set(lookup.fingerprints.tolist())
    assert len(set(lookup.fingerprints.tolist())) == len(lookup.fingerprints) < 5000 / 2
    assert (np.diff(lookup.positions) > 0).all()
    for value, position in zip(lookup.fingerprints[:20], lookup.positions, strict=False):
        assert locate(split_words(text[words.origins[position, 0] :][:100])).fingerprints[0] == value


def test_short_texts():
    title = "Timetable of the night ferry"
    assert search("hi!", ["Hi", "Ho"]) == {0: True}
    assert search(title.upper(), ["Hi", title]) == {1: True}
    assert list(search(write(random.Random(0), 400) + title, ["Hi", title])) == [1]
    assert search("?!", ["?!", title]) == search("unheard of", [title]) == {}


def test_verbatim_sources_come_before_reworded_ones_and_those_before_chance():
    chance = random.Random(0)
    words = write(chance, 2000).split()
    reworded = " ".join("x" if position % 6 == 0 else word for position, word in enumerate(words[500:900]))
    phrase = next(text for start in range(100) if search(" ".join(words), [text := " ".join(words[start:][:4])]))
    found = search(" ".join(words), [write(chance, 500), phrase, reworded, " ".join(words[1500:1530])])
    assert [row for row in found if row != 2] == [3, 1]
    assert list(found).index(2) < list(found).index(1)
    assert found[3] and not found[1]


def test_a_rare_phrase_outranks_a_common_one():
    common, rare = "terms and conditions", "luminous jellyfish"
    query = (
        write(random.Random(0), 50) + f"{common} {write(random.Random(1), 100)} {rare} " + write(random.Random(2), 50)
    )
    assert next(iter(search(query, [common] * 5 + [rare]))) == 5
