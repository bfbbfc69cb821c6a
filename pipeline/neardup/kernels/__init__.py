"""What compiled kernels are built from: the compiler's decorators, arrays, hashes and searches."""
