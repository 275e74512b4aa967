"""The names that an encoder gave to its variables: what they are, and how comments and users' tables give them."""
