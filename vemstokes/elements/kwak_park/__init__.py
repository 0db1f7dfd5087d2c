"""The divergence-free basis, lifting and pressure of Kwak and Park, arXiv:2108.09967."""
