"""What each public name stands for, under its full name such as `tracker.run`."""

from docs.tools.public_names import PACKAGES, public_names

PUBLIC = {f"{package}.{name}": value for package in PACKAGES for name, value in public_names(package).items()}
