"""What is solved: rewards, running costs, discounting and limiting forms."""
