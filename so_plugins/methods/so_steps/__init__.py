"""The steps of SO, and the view of the archive that they share."""
