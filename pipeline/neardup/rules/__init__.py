"""The settings that keep similar documents apart: `scope`, `must_agree` and `same_numbers`."""
