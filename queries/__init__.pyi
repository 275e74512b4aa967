from .catalog import named_queries as named_queries
from .errors import DatabaseError as DatabaseError
from .errors import UsageError as UsageError
from .exporting import export as export
from .reader import query as query
from .store import delete_runs as delete_runs
