"""The reliability methods, one to a file. Private: import them from `symrel`."""
