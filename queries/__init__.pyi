from .errors import DatabaseError as DatabaseError
from .errors import UsageError as UsageError
from .exporting import export as export
from .figures.asking import query as query
from .figures.asking import query_sql as query_sql
from .figures.catalog import named_queries as named_queries
from .storage.store import delete_runs as delete_runs
