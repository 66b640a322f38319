"""The CUDA back end: kernels that CuPy compiles on first use, and the code that launches them."""
