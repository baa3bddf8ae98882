# Transfer learning: the other subjects plus a new subject's first labelled trials, beside those trials alone.
name: transfer
_target_: bcibench.evaluation.transfer.Transfer
n_calibration: [0, 5, 10, 20]  # all are tested on the trials after the largest, which gives the headline score
target_weight: 3  # each of the person's own trials counts this many times
n_sources: null  # use only this many subjects, those whose calibration trials look most alike; null is all
fine_tune: true  # train a network once on the others, then briefly on the person; false trains it anew on both
