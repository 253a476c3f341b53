"""Reading a file of samples as people save it: bytes, then cells, then a layout, then numbers."""
