"""What every layer shares: the Result, errors, option specs, the method registry and the thread pool."""
