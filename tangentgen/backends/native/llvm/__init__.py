"""From operations to LLVM text, and from that to a function that Python can call."""
