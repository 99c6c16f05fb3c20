"""A user's own model: an ONNX file, a function or a torch module, with a card."""
