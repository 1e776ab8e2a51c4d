"""Every method and option, on awkward data

Each cell is one method, with one of the options that change its test, on one design and one kind of simulated data,
with nothing changed or with 5% of the features changed, at alpha 0.05. A cell passes if its FDR is at most two standard
errors above alpha. It is an exception if it is higher, at least 90% of its results warn of the cause, and the remedy
that the warning names passes on the same kind of data. A cell starts with 100 draws (40 with changes), and goes on to
four and ten times as many while it is above alpha but not clearly so.
"""
