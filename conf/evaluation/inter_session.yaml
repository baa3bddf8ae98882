# Cross-session: leave-one-session-out, within each subject.
name: inter_session
_target_: bcibench.evaluation.protocols.InterSession
