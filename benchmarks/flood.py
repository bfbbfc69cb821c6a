"""50,000 fillings of one template and 50,000 identical texts, beside unrelated ones, on the embedded server"""

from benchmarks import corpus
from benchmarks.harness import latency, serve, show, timed

COUNT = 50_000


def run(_: list[str]) -> None:
    unrelated = corpus.generate(COUNT + 1, 150, copies=0, seed=2)
    template = unrelated.pop()
    kinds = {
        "unrelated": unrelated,
        "template": [f"{template} order {n}" for n in range(COUNT)],
        "identical": [template] * COUNT,
    }
    with serve() as service:
        for name, texts in kinds.items():
            body = corpus.ndjson(texts)
            figures = [
                f"import {timed(service.load, name, body):.1f} s",
                f"skipping {timed(service.load, f'{name}.skip', body, on_duplicate='skip'):.1f} s",
                f"query {1e3 * latency(service.asker(name), texts[:100]):.1f} ms",
                f"clusters {timed(service.job, name, kind='clusters'):.1f} s",
                f"pairs {timed(service.job, name, kind='pairs'):.1f} s",
                f"delete {timed(service.remove, name, COUNT):.1f} s",
            ]
            show(name, ", ".join(figures))
