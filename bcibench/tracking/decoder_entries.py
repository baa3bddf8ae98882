"""What MLflow is told of saved decoders, wherever they were saved."""

import json
from pathlib import Path

import yaml

from bcibench.core.text import method_name
from bcibench.results.labels import user_name, user_tags
from bcibench.tracking.entries import Entry

MANIFEST = "decoder.json"
# Lists, a line each, the decoders that `decoder_path` put outside OUTPUT_DIR/decoders.
_ELSEWHERE = "other_decoders.txt"


def remember_decoder(output_dir: Path, folder: Path) -> None:
    """So that `sync` finds it."""
    if folder.parent != output_dir / "decoders":
        with (output_dir / _ELSEWHERE).open("a", encoding="utf-8") as listed:
            print(folder, file=listed)


def decoder_entry(folder: Path) -> Entry:
    config = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))
    checksum = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["id"]
    dataset, method = config["dataset"], method_name(config["feature"]["name"], config["model"]["name"])
    tags = {"kind": "decoder", "folder": folder.resolve(), "simulated": ".simulated" in dataset["_target_"]}
    name = user_name(config) or f"{dataset['name']} {method}"
    place = config["mlflow"]["experiment"]
    return Entry(
        checksum, f"decoder {name}", place, config, tags=tags, model=folder, labels=user_tags(config)
    )


def decoder_folders(output_dir: Path) -> list[Path]:
    """Those that are still there."""
    folders = sorted((output_dir / "decoders").glob("[!.]*"))
    if (output_dir / _ELSEWHERE).exists():
        folders += map(Path, (output_dir / _ELSEWHERE).read_text(encoding="utf-8").splitlines())
    return [folder for folder in dict.fromkeys(folders) if (folder / MANIFEST).exists()]
