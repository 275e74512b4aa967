"""Users' own Python, be it a feature, a rule or a heuristic: how it is loaded, sent to workers, and called."""

from tracker.user_code.loading import UserCode, user_code, user_function

__all__ = ["UserCode", "user_code", "user_function"]
