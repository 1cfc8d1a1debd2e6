"""Routes for officers' work: the work queue, approvals, the audit trail and users."""
