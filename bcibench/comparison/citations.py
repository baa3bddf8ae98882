"""Who is cited for each algorithm and data set, and in what words it is described."""

import re
from importlib import resources

# By class name. {key} stands for that setting; the rest must hold whatever the settings are.
ESTIMATORS = {
    "ASPS": "the ASPS statistics of each channel (Majumdar, 2024)",
    "BandPower": "band powers",
    "BankPower": "the log powers of the channels in each band of a filter bank",
    "BankTangent": "the covariance matrices of a filter bank, in their tangent spaces (Barachant et al., 2012)",
    "CCA": "canonical correlations with each stimulus frequency (Lin et al., 2006; for sub-bands, Chen et al., 2015)",
    "Chain": "computed by a chain of steps",
    "Committee": "a stacked ensemble of standard pipelines, weighted by cross-validation within the training trials",
    "Covariances": "the trials' covariance matrices",
    "CPSD": "the cross-power spectra of channel pairs (Welch, 1967)",
    "CSP": "the variances behind {n_components} common spatial pattern (CSP) filters (Ramoser et al., 2000)",
    "DAOT": "derived with the DAOT method (Falcon-Caro, 2025)",
    "Descriptors": "each channel's band powers, entropy, line length, Hjorth parameters, skewness and kurtosis",
    "FBCSP": "filter-bank common spatial patterns, selected by mutual information (Ang et al., 2012)",
    "FlickerTangent": "tangent vectors of covariance matrices around each stimulus frequency (Barachant et al., 2012)",
    "FuzzySelector": "band powers at selected channels and frequencies",
    "HyperCSP": "derived with hyperCSP spatial filters (Falcon-Caro et al., 2024)",
    "Join": "those of several steps, side by side",
    "LogVariance": "the log-variances of the channels",
    "PSD": "power spectra (Welch, 1967)",
    "Tangent": "covariance matrices mapped to a Riemannian tangent space (Barachant et al., 2012)",
    "TimeSeries": "the preprocessed samples themselves",
    "TRCA": "correlations after task-related component analysis (Nakanishi et al., 2018)",
    "Waveform": "the trials' waveforms",
    "WindowStatistics": "the range, skewness, kurtosis and four band powers of each channel (Saha, 2025)",
    "JointXdawn": "tangent vectors of covariances behind {n_filters} xDAWN filters per class, "
    "fitted on the joined channels of all heads (Rivet et al., 2009)",
    "Synchrony": "measures of synchrony between the channels of different heads, by frequency band",
    "Xdawn": "tangent vectors of covariances behind {n_filters} xDAWN filters per class (Rivet et al., 2009)",
    "AdaptiveQDA": "quadratic discriminant analysis on a buffer of recent windows",
    "BaselineDetector": "a detector of departures from recent rest",
    "BiLSTM": "a bidirectional long short-term memory network (Hochreiter and Schmidhuber, 1997)",
    "CNN1D": "a one-dimensional convolutional network",
    "CNN2D": "a two-dimensional convolutional network",
    "EEGNet": "EEGNet (Lawhern et al., 2018)",
    "ExtraTrees": "{n_trees} extremely randomised trees (Geurts et al., 2006)",
    "FFNN": "a feed-forward neural network",
    "GaussianMixture": "a Gaussian mixture",
    "KNN": "a vote of the {n_neighbors} nearest neighbours (Cover and Hart, 1967)",
    "LDA": "linear discriminant analysis (Fisher, 1936)",
    "LogisticRegression": "logistic regression with an L2 penalty and C = {C}",
    "LVQ": "learning vector quantisation (Kohonen, 1990)",
    "MDM": "the minimum distance to each class's Riemannian mean (Barachant et al., 2012)",
    "SCCNet": "SCCNet (Wei et al., 2019)",
    "ShallowConvNet": "ShallowConvNet (Schirrmeister et al., 2017)",
    "SVM": "a support vector machine (Cortes and Vapnik, 1995) with a {kernel} kernel and C = {C}",
    "Vote": "the choice of the class with the highest score",
}
# In sound mode these are other algorithms than their authors published, and are named for what they do.
SOUND_MODES = {
    "ASPS": "statistics of each channel's signal, spectrum and wavelet bands, chosen on the training trials",
    "DAOT": "the outputs of a bank of adaptive filters, one for each class's target, with the channels' connectivity",
    "HyperCSP": "variances and correlations between heads after correlated component analysis "
    "(Dmochowski et al., 2012)",
}
# By module.
DATASETS = {
    "bci3_4a": "data set IVa of BCI Competition III (Dornhege et al., 2004)",
    "cho2017": "the GigaDB motor imagery data set (Cho et al., 2017)",
    "eegmat": "PhysioNet's EEG During Mental Arithmetic Tasks (Zyma et al., 2019; Goldberger et al., 2000)",
    "hyper_ntu": "the NTU hyperscanning recordings (Falcon-Caro et al., 2024)",
    "physionet_mi": "PhysioNet's EEG Motor Movement/Imagery data set (Schalk et al., 2004; Goldberger et al., 2000)",
    "speech2020": "Track 3 of the 2020 International BCI Competition (Jeong et al., 2022)",
}


def references(text: str) -> list[str]:
    """The full reference of each work that the text cites."""
    lines = resources.files(__package__).joinpath("references.txt").read_text("utf-8").splitlines()
    return [line for line in lines if re.split(r"(?<=\d{4})\.", line)[0] in text]
