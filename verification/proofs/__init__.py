"""The ledger's algebraic claims, proved in Coq. Statements.v says what is proved."""
