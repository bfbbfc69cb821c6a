"""Prepare an error for its way from a worker to the driver."""

import pickle
import traceback

from neardup.errors import InputError


def fit_to_send(error: Exception) -> Exception:
    """Return the error with its traceback as a note, or a plainer one if it does not survive pickling."""
    where = "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = InputError(error.code, error.detail) if isinstance(error, InputError) else RuntimeError(repr(error))
    error.add_note(f"In a worker:\n{where}")
    return error
