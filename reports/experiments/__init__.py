"""From the data to the stored results."""
