"""Normal samples, of known or unknown variance."""
