"""Four of the paper's results, proved in Coq. Statements.v says what is proved."""
