"""From zones that someone has drawn to an allocation that the audit can judge."""
