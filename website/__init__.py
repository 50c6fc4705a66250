"""What makes one site of the manual, the leaderboard, the report, the ledger and the dashboard."""
