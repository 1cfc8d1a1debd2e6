"""Tells people of notices: `service` raises each alert, and `sender` sends it by webhook, email or chat."""
