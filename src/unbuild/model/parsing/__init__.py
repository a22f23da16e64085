"""From cells as people write them to checked values: numbers, dates, periods and units."""
