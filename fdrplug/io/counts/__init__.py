"""Values by feature and sample, and sample sheets."""
