from .catalog import named_queries as named_queries
from .errors import DatabaseError as DatabaseError
from .errors import UsageError as UsageError
from .exporting import export as export
from .reader import query as query
from .reader import query_sql as query_sql
from .store import delete_runs as delete_runs
