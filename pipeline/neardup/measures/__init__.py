"""One module for each kind of similarity. `protocol.py` says what each must provide."""
