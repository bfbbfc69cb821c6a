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

ODD = 0x9E3779B97F4A7C15
MASK = 2**64 - 1
ROW_SHIFT = 40  # turns a text's row into a document number that is large and sparse

# Letters, the longest word, and what goes between words.
SCRIPTS = {
    "latin": ("abcdefghijklmnopqrstuvwxyz", 10, " "),
    "bits": ("01", 1, " "),
    "greek": ("αβγδεζηθικλμνξοπρστυφχψω", 12, " "),
    "hangul": ("가나다라마바사아자차카타파하", 4, " "),
    "japanese": ("日本語図書館のはをにがカタナ", 1, ""),
    "thai": ("กขคงจฉชซญดตถทนบปผพฟมยรลวสหอ", 1, ""),
}


def write(rng, word_count, script="latin"):
    """Return random words, each followed by the script's space."""
    letters, longest, space = SCRIPTS[script]
    text = ""
    for _ in range(word_count):
        length = rng.randint(1, longest)
        text += "".join(rng.choices(letters, k=length)) + space
    return text


def fingerprints_of(text):
    return fingerprints([text.encode()]).values.tolist()


def plain_letter_count(word):
    count = 0
    for character in word:
        if character >= "\u3400":  # Han and beyond
            count += 3
        elif character >= "\u3040":  # kana
            count += 2
        else:
            count += 1
    return min(count, 8)


def plain_spans(letter_counts, letters, min_words, max_words):
    """Yield the start and end of the fewest words that hold `letters`, from each word that has enough after it."""
    for start in range(len(letter_counts)):
        for end in range(start + min_words, len(letter_counts) + 1):
            if sum(letter_counts[start:end]) >= letters or end - start == max_words:
                yield start, end
                break


def plain_phrase_hash(word_hashes):
    value = sum(word * ODD**power for power, word in enumerate(reversed(word_hashes))) & MASK
    value = ((value ^ (value >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    value = ((value ^ (value >> 27)) * 0x94D049BB133111EB) & MASK
    return value ^ (value >> 31)


def plain_fingerprints(text):
    word_hashes = split_words(text).hashes.tolist()
    letter_counts = [plain_letter_count(word) for word in plain.words(text)]
    phrases = list(plain_spans(letter_counts, letters=14, min_words=2, max_words=12))
    windows = list(plain_spans(letter_counts, letters=52, min_words=1, max_words=25))
    if not windows:
        windows = [(0, len(letter_counts))]
    hashes = {(start, end): plain_phrase_hash(word_hashes[start:end]) for start, end in phrases}

    def rank(phrase):
        start, end = phrase
        return end - start, (hashes[phrase] * ODD) & MASK

    chosen = []
    for window_start, window_end in windows:
        inside = [(start, end) for start, end in phrases if window_start <= start and end <= window_end]
        chosen.append(hashes[min(inside, key=rank)])
    return list(dict.fromkeys(chosen))


def search(query, texts, max_bucket=1000):
    """Map the row of each text that was hit to whether it may hold a guaranteed run, best first.

    The fingerprints of larger buckets than `max_bucket` count as boilerplate. Hits arrive in no order.
    """
    stored = fingerprints([text.encode() for text in texts])
    buckets = defaultdict(list)
    for row in range(len(texts)):
        for fingerprint in stored.row(row).tolist():
            buckets[fingerprint].append(row << ROW_SHIFT)

    lookup = locate(split_words(query))
    hits = []
    boilerplate = []
    for index, fingerprint in enumerate(lookup.fingerprints.tolist()):
        if len(buckets[fingerprint]) > max_bucket:
            boilerplate.append(index)
        else:
            hits += [(index, document) for document in buckets[fingerprint]]
    random.Random(0).shuffle(hits)

    indexes, documents = np.array(hits, np.int64).reshape(-1, 2).T
    ranked, flags = rank_sources(lookup, indexes, documents, len(texts), boilerplate)
    rows = ranked >> ROW_SHIFT
    return dict(zip(rows.tolist(), flags.tolist(), strict=True))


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
    assert fingerprints_of(text) == GOLDEN[text]


@given(st.lists(st.tuples(st.sampled_from(list(SCRIPTS)), st.integers(12, 60)), min_size=1, max_size=3), st.integers())
def test_fingerprints_equal_the_plain_version(parts, seed):
    rng = random.Random(seed)
    text = " ".join(write(rng, word_count, script) for script, word_count in parts)
    assert fingerprints_of(text) == plain_fingerprints(text)


def test_a_batch_equals_its_texts_one_by_one():
    texts = [write(random.Random(0), 300), "", "ﷺ" * 100, "?!", "㌖㍿" * 50, "a", "spam " * 1000]
    batch = fingerprints([text.encode() for text in texts])
    assert [batch.row(row).tolist() for row in range(len(texts))] == [fingerprints_of(text) for text in texts]
    assert batch.sizes()[[1, 3, 5, 6]].tolist() == [0, 0, 1, 1]
    assert fingerprints([]).sizes().tolist() == []


def test_every_bit_of_a_fingerprint_is_even():
    values = fingerprints([write(random.Random(0), 50_000).encode()]).values
    share_of_ones = np.unpackbits(values.view(np.uint8)).reshape(-1, 64).mean(axis=0)
    standard_error = 0.5 / len(values) ** 0.5
    assert abs(share_of_ones - 0.5).max() < 4 * standard_error


@settings(max_examples=200)
@given(st.sampled_from(list(SCRIPTS)), st.lists(st.sampled_from([0, 1, 7, 900]), min_size=4, max_size=4), st.integers())
def test_a_guaranteed_run_shares_a_fingerprint_and_is_flagged(script, paddings, seed):
    rng = random.Random(seed)
    run = write(rng, GUARANTEED_WORDS, script)
    before_query, after_query, before_source, after_source = [write(rng, count, script) for count in paddings]
    query = before_query + run + after_query
    source = before_source + run + after_source
    assert set(fingerprints_of(query)) & set(fingerprints_of(source))
    assert search(query, [source]) == {0: True}


def test_a_run_is_flagged_though_part_of_it_is_boilerplate():
    rng = random.Random(0)
    for _ in range(20):
        common = write(rng, 10)
        own = write(rng, GUARANTEED_WORDS - 10)
        query = write(rng, 50) + common + own + write(rng, 50)
        source = write(rng, 50) + common + own + write(rng, 50)
        assert search(query, [source, common, common, common], max_bucket=3)[0]


def test_lookups_are_distinct_and_hold_the_querys_own_fingerprints():
    text = write(random.Random(0), 5000) * 2
    words = split_words(text)
    lookup = locate(words)
    assert set(fingerprints_of(text)) < set(lookup.fingerprints.tolist())
    assert len(set(lookup.fingerprints.tolist())) == len(lookup.fingerprints) < 5000 / 2
    assert (np.diff(lookup.positions) > 0).all()
    for fingerprint, position in zip(lookup.fingerprints[:20], lookup.positions[:20], strict=True):
        start, _ = words.origins[position]
        from_there = split_words(text[start : start + 100])
        assert locate(from_there).fingerprints[0] == fingerprint


def test_short_texts():
    title = "Timetable of the night ferry"
    assert search("hi!", ["Hi", "Ho"]) == {0: True}
    assert search(title.upper(), ["Hi", title]) == {1: True}
    assert list(search(write(random.Random(0), 400) + title, ["Hi", title])) == [1]
    assert search("?!", ["?!", title]) == search("unheard of", [title]) == {}


def test_verbatim_sources_come_before_reworded_ones_and_those_before_chance():
    rng = random.Random(0)
    words = write(rng, 2000).split()
    query = " ".join(words)
    reworded = " ".join("x" if position % 6 == 0 else word for position, word in enumerate(words[500:900]))
    verbatim = " ".join(words[1500:1530])
    short_phrases = (" ".join(words[start : start + 4]) for start in range(100))
    chance_phrase = next(phrase for phrase in short_phrases if search(query, [phrase]))

    found = search(query, [write(rng, 500), chance_phrase, reworded, verbatim])
    chance_row, reworded_row, verbatim_row = 1, 2, 3
    ranking = list(found)
    assert [row for row in ranking if row != reworded_row] == [verbatim_row, chance_row]
    assert ranking.index(reworded_row) < ranking.index(chance_row)
    assert found[verbatim_row]
    assert not found[chance_row]


def test_a_rare_phrase_outranks_a_common_one():
    common = "terms and conditions"
    rare = "luminous jellyfish"
    before = write(random.Random(0), 50)
    between = write(random.Random(1), 100)
    after = write(random.Random(2), 50)
    texts = [common] * 5 + [rare]
    best_row = next(iter(search(f"{before}{common} {between} {rare} {after}", texts)))
    assert texts[best_row] == rare
