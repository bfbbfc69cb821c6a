"""Keep records apart whose format gives them the same id."""


class UniqueIds:
    """Numbers the repeats of an id, which would otherwise overwrite each other when they are stored.

    >>> ids = UniqueIds()
    >>> [ids.take(id) for id in ("a", "a", "a#2", "a")]
    ['a', 'a#2', 'a#2#2', 'a#3']
    """

    def __init__(self) -> None:
        # By hash, so that a long id takes no more memory than a short one.
        self._counts: dict[int, int] = {}

    def take(self, id: str) -> str:
        unique = id
        while hash(unique) in self._counts:
            self._counts[hash(id)] += 1
            unique = f"{id}#{self._counts[hash(id)]}"
        self._counts[hash(unique)] = 1
        return unique
