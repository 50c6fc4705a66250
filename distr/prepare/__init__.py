"""From the samples as read to the features that are fitted."""
