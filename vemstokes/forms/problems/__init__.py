"""Problems written in UFL: linear or not, for one unknown or several, and their gradients."""
