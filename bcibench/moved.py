"""The names that earlier releases used. Programs, saved configs and decoders still import by them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Below `bcibench`. A package stands for the modules in it that have no line of their own.
MODULES = {
    "analysis.analyze": "analysis",
    "analysis.analyze.tracking": "analysis.leader_follower",
    "analysis.audit": "auditing",
    "analysis.audit.altered": "auditing.altered_datasets",
    "analysis.audit.case": "auditing.audited_run",
    "analysis.audit.design": "trials.design",
    "analysis.audit.refits": "auditing.label_shuffles",
    "analysis.comparison": "comparison.pairs",
    "analysis.run_curves": "comparison.curves",
    "analysis.run_labels": "results.settings",
    "analysis.run_sets": "comparison.rankings",
    "analysis.statistics": "evaluation.statistics",
    "core.results": "results.folder",
    "datasets.inspection": "experiment.inspection",
    "datasets.readers": "readers",
    "datasets.readers.source": "readers.contents",
    "evaluation.examples": "trials.examples",
    "evaluation.extraction": "trials.extraction",
    "evaluation.store": "trials.store",
    "evaluation.survey": "trials.assembly",
    "experiment.sources": "experiment.config_files",
    "models.standardized": "models.classic",
    "online": "decoders",
    "reporting": "results",
    "reporting.analysis_figures": "analysis.figures",
    "reporting.analysis_table": "analysis.printing",
    "reporting.audit_table": "auditing.printing",
    "reporting.mlflow_log": "tracking.mlflow_log",
    "reporting.mlflow_store": "tracking.mlflow_store",
    "reporting.report": "comparison",
    "reporting.run_figures": "results.figures",
    "reporting.run_tables": "results.printing",
    "reporting.sync": "tracking.sync",
    "reporting.tracker": "tracking.tracker",
}
# What was renamed within those modules.
NAMES = {
    "Altered": "AlteredDataset",
    "Case": "AuditedRun",
    "Refits": "LabelShuffles",
    "RunSet": "Ranking",
    "Source": "FileContent",
    "Standardized": "ScaledClassifier",
    "read_sources": "read_contents",
}


def current_name(path: str) -> str:
    """Today's form of an import path; one that never moved is returned as it is."""
    package, *parts = path.split(".")
    for length in range(len(parts), 0, -1) if package == "bcibench" else ():
        if new := MODULES.get(".".join(parts[:length])):
            return ".".join([package, new, *(NAMES.get(part, part) for part in parts[length:])])
    return path


class _OldNames:
    """An import hook that gives, under an old name, a view of the module that has taken its place."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if (new := current_name(name)) == name:
            return None
        from importlib.util import find_spec

        return find_spec(new) and ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, view: ModuleType) -> None:
        members = vars(import_module(current_name(view.__name__)))
        vars(view).update({name: value for name, value in members.items() if not name.startswith("__")})
        vars(view).update({old: members[new] for old, new in NAMES.items() if new in members})


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())
