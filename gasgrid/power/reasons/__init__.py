"""Why an event stays violated: a proof that it must, or a dispatch that shows what securing it would break."""
