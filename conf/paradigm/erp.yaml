# Event-related potentials, such as the P300: a waveform in the second after each stimulus.
name: erp
brings: {preprocessing: erp, feature: xdawn, model: lda}  # unless they are chosen otherwise
