"""Bodies that meet each other: which do, the islands that they form, and how each island is taken through a tick."""
