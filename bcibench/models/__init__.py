"""scikit-learn classifiers. Only `networks` knows torch."""

from bcibench.core.lazy import lazy_exports

_MODULES = {
    "AdaptiveQDA": "adaptive.qda",
    "BaselineDetector": "adaptive.detectors",
    "BiLSTM": "networks.bilstm",
    "CNN1D": "networks.cnn1d",
    "CNN2D": "networks.cnn2d",
    "CustomNetwork": "networks.custom",
    "EEGNet": "networks.baselines",
    "ExtraTrees": "trees",
    "FFNN": "ffnn",
    "GaussianMixture": "adaptive.mixture",
    "KNN": "classic",
    "LDA": "lda",
    "LogisticRegression": "classic",
    "LVQ": "lvq",
    "MDM": "mdm",
    "Model": "base",
    "SCCNet": "networks.baselines",
    "ShallowConvNet": "networks.baselines",
    "SVM": "classic",
    "Vote": "vote",
}
__all__ = [*_MODULES]
__getattr__ = lazy_exports(__name__, _MODULES)
