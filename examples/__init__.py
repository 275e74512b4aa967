"""Small programs that use gluetrack."""
