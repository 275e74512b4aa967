"""What rows look like on their way to the database. A run can import this without DuckDB and SQLAlchemy."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Row = dict[str, Any]
Columns = Mapping[str, NDArray[Any]]  # a masked array holds NULLs
NAME_SETS = "name_sets"  # the table whose texts come packed, as bytes
