"""Isothermal transient flow with linepack: how long a plant lasts after a contingency."""
