"""What earlier releases stored, as today's records. No other code knows those forms."""
