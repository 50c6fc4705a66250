"""What the machine offers a fit: a compiler, threads, memory, devices, a terminal."""
