"""Making a table, certifying it, and measuring a closed form against it."""
