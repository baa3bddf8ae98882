# Mental states that last for long blocks, such as workload or rest, cut into windows.
name: state
brings: {preprocessing: state, feature: filterbank, model: lda}  # unless they are chosen otherwise
