"""Downloads public data sets from PhysioNet."""
