"""Fetches prices, SCADA and forecast prices from NEMWEB, where AEMO publishes them."""
