"""Instances: reading, writing, generating and drawing networks."""
