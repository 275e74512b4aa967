"""The release number of gluetrack. The package's metadata is read from here."""

#: The release of gluetrack, as text in the form `MAJOR.MINOR.PATCH`. Each run stores it in the column `runs.version`.
__version__ = "0.4.0"
