"""An example plugin. vemstokes finds it through its entry points; nobody need import it."""
