"""Problem files, tables and saved results. Private."""
