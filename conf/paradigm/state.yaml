# Mental states that last for long blocks, such as workload or rest, cut into windows.
name: state
brings: {preprocessing: state, feature: psd, model: logreg}  # unless they are chosen otherwise
