"""Evidence gathered from several tables, for an action, a notice or a determination."""
