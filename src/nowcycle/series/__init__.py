"""Calendars, alignment and observations."""
