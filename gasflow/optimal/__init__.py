"""The optimal gas flow."""
