"""What may be asked beside even loads: further workloads, no envy, and a tolerance."""
