"""Files, periods and alignment. Nothing here knows a filter."""
