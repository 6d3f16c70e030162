"""The methods, and the protocol that they share. Nothing heavy is imported until a method is named."""
