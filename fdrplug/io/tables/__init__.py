"""Any table, as users save it."""
