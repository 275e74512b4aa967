"""Users' own Python, be it a feature or a rule: how it is loaded with its neighbours, sent to workers, and called."""

from tracker.user_code.loading import UserCode, user_code, user_function

__all__ = ["UserCode", "user_code", "user_function"]
