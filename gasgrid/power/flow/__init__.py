"""AC power flow, in normal operation and after an event, and its sensitivities."""
