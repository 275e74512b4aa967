"""Makes stored runs again, from the database alone, and says whether they come out the same."""
