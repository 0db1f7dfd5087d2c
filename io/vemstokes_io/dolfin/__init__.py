"""The XML files of legacy DOLFIN."""
