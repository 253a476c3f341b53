"""What a policy does at a true mean: its power, its sample size and its stopping times."""
