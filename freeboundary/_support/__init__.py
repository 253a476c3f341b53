"""What every layer may use: arguments, labels, types, threads, Numba and small numerics."""
