"""Output as trend plus cycle, with other series tied to the cycle: equations and estimation."""
