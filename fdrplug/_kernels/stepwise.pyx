"""Q-values along a sorted list. Each function overwrites the sorted statistics with their q-values."""


def step_up(double[::1] ranked, double scale):
    """Write the least ``scale * p / rank`` at or after each rank, at most 1. Trusts that p ascends, NaN last."""
    cdef Py_ssize_t i
    cdef double lowest = 1.0
    with nogil:
        for i in range(ranked.shape[0] - 1, -1, -1):
            if ranked[i] == ranked[i]:
                lowest = min(lowest, scale / (i + 1) * ranked[i])
                ranked[i] = lowest


def seqstep(double[::1] targets, const double[::1] decoys, const double[::1] decoy_weights, double offset, double odds):
    """Write Adaptive SeqStep's q-values. Trusts that both lists descend without NaN; no weights means 1 each."""
    cdef Py_ssize_t i, passed = 0, n_targets = targets.shape[0], n_decoys = decoys.shape[0]
    cdef bint weighted = decoy_weights.shape[0] > 0
    cdef double mass = 0.0, lowest = 1.0
    with nogil:
        # Targets that tie see the same decoys, so the running minimum gives them all the last one's estimate.
        for i in range(n_targets):
            while passed < n_decoys and decoys[passed] >= targets[i]:
                mass += decoy_weights[passed] if weighted else 1.0
                passed += 1
            targets[i] = (mass + offset) / (odds * (i + 1))
        for i in range(n_targets - 1, -1, -1):
            lowest = min(lowest, targets[i])
            targets[i] = lowest
