# Steady-state visual evoked potentials (SSVEP). A class named by a number is that frequency in Hz; any other class is rest.
name: ssvep
brings: {preprocessing: ssvep, feature: fbcca, model: logreg}  # unless they are chosen otherwise
