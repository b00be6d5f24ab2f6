"""A reader for each mesh format. Whatever in a file could change the solid is used, or else named."""
