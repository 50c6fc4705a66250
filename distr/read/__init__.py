"""A reader for each format. `files.read` is the way in."""
