"""The settings with which DuckDB opens a database: its memory, its threads and the layout of a new file."""

import os
import sys
from pathlib import Path
from typing import Any

from queries.storage.scratch import spill_folder

COMMON_SETTINGS = {"autoinstall_known_extensions": False, "python_enable_replacements": False}
# A load streams to disk, so a long run needs little more memory than a short one.
# More memory, a second thread or larger write buffers make a load no faster.
WRITER_SETTINGS = {"memory_limit": "128MB", "threads": 1, "write_buffer_row_group_count": 1}
# In this version of its storage, DuckDB opens and rewrites only the tables that a transaction touches. Smaller blocks
# are quicker to fill, but under this size they are hardly compressed. The two halve the time to store a short run.
NEW_FILE_SETTINGS = {"storage_compatibility_version": "v1.3.0", "default_block_size": 2**16}


def settings_for(file: Path, read_only: bool) -> dict[str, Any]:
    """Return DuckDB's configuration for a connection to this file."""
    settings: dict[str, Any] = dict(COMMON_SETTINGS)
    settings |= _process_limits() if read_only else WRITER_SETTINGS
    if not file.exists():
        settings |= NEW_FILE_SETTINGS
    if limit := os.environ.get("GLUETRACK_MEMORY"):
        settings["memory_limit"] = limit
    settings["temp_directory"] = str(spill_folder(file, read_only))
    return settings


def _process_limits() -> dict[str, Any]:
    """Return the settings that keep DuckDB within this process's CPU affinity and rlimits. It heeds only cgroups."""
    settings: dict[str, Any] = {}
    if sys.platform == "linux":
        import resource

        allowed_cores = len(os.sched_getaffinity(0))
        if allowed_cores < (os.cpu_count() or 0):
            settings["threads"] = allowed_cores

        physical_memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        soft_limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        binding_limits = [limit for limit in soft_limits if 0 < limit < physical_memory]
        if binding_limits:
            settings["memory_limit"] = f"{min(binding_limits) // 3}B"  # the libraries and the result need room too
    return settings
