"""`somnoscope train` for the five published systems. Each default is the paper's, where the paper gives one."""
