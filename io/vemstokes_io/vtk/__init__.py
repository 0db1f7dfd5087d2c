"""VTK's legacy and XML files, ParaView's series, and PyVista."""
