"""Drawing. Each function takes rows or exhibits, and returns a matplotlib figure."""
