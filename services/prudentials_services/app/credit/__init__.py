"""An officer's credit work: limits, seasons, transfers, notices, exceptional settlements and the audit trail."""
