"""The networks of five published systems. They need torch, which is loaded only when one of them is used."""
