"""Files in and files out, for the command. Nothing here is public."""
