"""How it is solved. Each method has its own file; none knows about tables or files."""
