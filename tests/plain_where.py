"""`where` as docs/where.md tells it, written for clarity, and random metadata and conditions to try it on."""

SCALARS = [None, True, False, 0, 1, 1.0, 2, 2.5, -1, 2**53, 2**53 + 1, float(2**53), "", "1", "10", "9", "a", "B", "é"]
HUGE = [2**64 + 1, 2**64 + 2, -(2**63) - 1, float(2**64)]
KEYS = ["a", "b", "c", "a.b", "0"]
PATHS = ["a", "a", "b", "b", "c", "a.b", "a.0", "b.a", "a.b.c", "b.1.a", "c.a.b"]


def passes(where, metadata):
    verdicts = []
    for name, operand in where.items():
        if name in ("$and", "$or"):
            verdicts.append({"$and": all, "$or": any}[name](passes(each, metadata) for each in operand))
        else:
            has_operators = isinstance(operand, dict) and any(key.startswith("$") for key in operand)
            operators = operand if has_operators else {"$eq": operand}
            verdicts += [holds(*each, reach(metadata, name.split("."))) for each in operators.items()]
    return all(verdicts)


def holds(operator, operand, found):
    values = found + [item for value in found if isinstance(value, list) for item in value]
    match operator:
        case "$exists":
            return bool(found) is operand
        case "$eq":
            return any(same(value, operand) for value in values or [None])
        case "$in":
            return any(holds("$eq", each, found) for each in operand)
        case "$ne" | "$nin":
            return not holds({"$ne": "$eq", "$nin": "$in"}[operator], operand, found)
    signs = {(value > operand) - (value < operand) for value in values if kind(value) == kind(operand)}
    return bool(signs & {"$gt": {1}, "$gte": {0, 1}, "$lt": {-1}, "$lte": {-1, 0}}[operator])


def reach(value, steps):
    if not steps:
        return [value]
    if isinstance(value, list) and steps[0].isdigit():
        return reach(value[int(steps[0])], steps[1:]) if int(steps[0]) < len(value) else []
    if isinstance(value, list):
        return [found for item in value for found in reach(item, steps)]
    if isinstance(value, dict):
        for count in range(len(steps), 0, -1):
            key = ".".join(steps[:count])
            if key in value and (found := reach(value[key], steps[count:])):
                return found
    return []


def kind(value):
    return float if type(value) is int else type(value)


def same(a, b):
    if kind(a) != kind(b):
        return False
    if isinstance(a, list):
        return len(a) == len(b) and all(map(same, a, b))
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    return a == b


def random_value(rng, depth=2, scalars=SCALARS + HUGE):
    chance = rng.random()
    if not depth or chance < 0.55:
        return rng.choice(scalars)
    if chance < 0.8:
        return [random_value(rng, depth - 1, scalars) for _ in range(rng.randrange(4))]
    return {key: random_value(rng, depth - 1, scalars) for key in rng.sample(KEYS, rng.randint(1, 3))}


def random_metadata(rng):
    return {key: random_value(rng, 3) for key in rng.sample(KEYS, rng.randrange(5))}


def random_where(rng, depth=2, scalars=SCALARS + HUGE):
    if depth and rng.random() < 0.3:
        return {rng.choice(["$and", "$or"]): [random_where(rng, depth - 1, scalars) for _ in range(rng.randint(1, 3))]}
    return {path: _random_condition(rng, scalars) for path in rng.sample(PATHS, rng.choice([1, 1, 1, 2]))}


def _random_condition(rng, scalars):
    if rng.random() < 0.2:
        return random_value(rng, 1, scalars)
    operands = {"$exists": rng.random() < 0.5}
    for operator in ("$eq", "$ne"):
        operands[operator] = random_value(rng, 1, scalars)
    for operator in ("$in", "$nin"):
        operands[operator] = [random_value(rng, 1, scalars) for _ in range(rng.randint(1, 6))]
    for operator in ("$gt", "$gte", "$lt", "$lte"):
        operands[operator] = rng.choice([each for each in scalars if kind(each) in (float, str)])
    return dict(rng.sample(list(operands.items()), rng.choice([1, 1, 2])))
