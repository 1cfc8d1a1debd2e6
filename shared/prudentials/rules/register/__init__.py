"""The register of security and limits. The state of each thing in it is worked out from the entries that stand."""
