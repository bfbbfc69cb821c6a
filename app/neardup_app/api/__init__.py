"""Routes and schemas: parse, call one use case, return."""
