from .errors import DatabaseError as DatabaseError
from .errors import UsageError as UsageError
from .exporting import export as export
from .figures.catalog import named_queries as named_queries
from .reader import query as query
from .reader import query_sql as query_sql
from .storage.store import delete_runs as delete_runs
