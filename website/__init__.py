"""What makes one site of the manual, the report, the ledger and the dashboard."""
