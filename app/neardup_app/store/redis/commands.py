"""List the commands that the service cannot do without. docs/redis.md grants these, and a few that are optional."""

KEY = "key"
"""Stands for a Redis key of the service among the arguments below."""

REQUIRED: dict[str, tuple[str | int, ...]] = {
    "EVAL": (0, 0),
    "EVALSHA": (0, 0),
    "EXISTS": (KEY,),
    "EXPIRE": (KEY, 0),
    "GET": (KEY,),
    "HDEL": (KEY, 0),
    "HEXISTS": (KEY, 0),
    "HGET": (KEY, 0),
    "HGETALL": (KEY,),
    "HINCRBY": (KEY, 0, 0),
    "HKEYS": (KEY,),
    "HLEN": (KEY,),
    "HMGET": (KEY, 0),
    "HSCAN": (KEY, 0),
    "HSET": (KEY, 0, 0),
    "HSETNX": (KEY, 0, 0),
    "HVALS": (KEY,),
    "LINDEX": (KEY, 0),
    "LLEN": (KEY,),
    "LPOS": (KEY, 0),
    "LPUSH": (KEY, 0),
    "LRANGE": (KEY, 0, 0),
    "LTRIM": (KEY, 0, 0),
    "PFADD": (KEY,),
    "PFCOUNT": (KEY,),
    "RPUSH": (KEY, 0),
    "SET": (KEY, 0),
    "TIME": (),
    "UNLINK": (KEY,),
    "ZADD": (KEY, 0, 0),
    "ZCARD": (KEY,),
    "ZCOUNT": (KEY, 0, 0),
    "ZINCRBY": (KEY, 0, 0),
    "ZMSCORE": (KEY, 0),
    "ZRANGE": (KEY, 0, 0),
    "ZRANGEBYSCORE": (KEY, 0, 0),
    "ZREM": (KEY, 0),
    "ZREMRANGEBYSCORE": (KEY, 0, 0),
    "ZREVRANGE": (KEY, 0, 0),
    "ZSCORE": (KEY, 0),
}
"""Each command with arguments that it would accept, which Redis needs in order to say whether it is allowed."""

EDITING = ("HDEL", "HSET", "LPUSH", "LTRIM", "RPUSH", "ZADD", "ZINCRBY", "ZREM", "ZREMRANGEBYSCORE")
"""The commands that the edits of a commit use."""
