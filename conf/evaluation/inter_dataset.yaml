# Cross-dataset: each member of dataset=combined is tested with a model trained on the other members.
name: inter_dataset
_target_: bcibench.evaluation.protocols.InterDataset
