"""A dataset config to start from, made of what `bcibench inspect` found."""

from bcibench.experiment.proposal.record import MISSING, Proposal
from bcibench.experiment.proposal.study import is_bids, propose

__all__ = ["MISSING", "Proposal", "is_bids", "propose"]
