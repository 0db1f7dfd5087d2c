"""UFL expressions with no trial or test function: lower them to scalars, and evaluate those."""
