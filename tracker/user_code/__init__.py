"""Users' own Python, be it a feature, a rule or a heuristic: how it is loaded, known again, stored, sent and called."""

from tracker.user_code.code import UserCode
from tracker.user_code.loading import user_code, user_function

__all__ = ["UserCode", "user_code", "user_function"]
