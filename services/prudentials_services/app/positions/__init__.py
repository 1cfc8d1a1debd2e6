"""Explaining, checking, forecasting and reporting positions."""
