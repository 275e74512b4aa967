"""The manual. Its pages are Markdown, which reads as it is in a clone.
`conf.py` and `tools/` make a site of the same files."""
