"""An invented participant, and the reports that AEMO would send it."""
