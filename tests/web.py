"""How tests call a real server: never through a proxy, and without mistaking a busy machine for a fault."""

PATIENT = {"trust_env": False, "timeout": 60}
