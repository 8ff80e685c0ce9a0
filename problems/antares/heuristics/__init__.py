"""What Antares decides outside the weekly problem: water by week, whole units, and who goes without."""
