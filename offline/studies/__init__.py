"""The analyses of a study, each of which writes a chapter of its report."""
