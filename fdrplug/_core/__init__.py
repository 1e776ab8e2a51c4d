"""What every layer shares: the Result, errors, option specs, the wrapper of an analysis and the thread pool."""
