"""`somnoscope.score`, which joins the engine and the report for use from Python."""
