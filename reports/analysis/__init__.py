"""From the stored results to what they say."""
