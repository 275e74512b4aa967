"""What rows look like on their way to the database. A run can import this without DuckDB and SQLAlchemy."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Row = dict[str, Any]  # one row, by the names of its columns
Columns = Mapping[str, NDArray[Any]]  # many rows, as an array for each column; a masked array holds NULLs
NAME_SETS = "name_sets"  # the table whose texts come packed, as bytes
