"""The Procurer of Last Resort Cost Procedures of 12 December 2022. A bare clause number is one of theirs."""
