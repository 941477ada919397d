"""Readers, services and the vintage store. Nothing here knows a filter."""
