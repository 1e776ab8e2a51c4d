"""From p-values and scores to q-values, and the checks of their assumptions."""
