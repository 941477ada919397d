"""Figures and templates. Every number comes from an artifact; nothing is estimated here."""
