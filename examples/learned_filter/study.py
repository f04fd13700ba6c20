"""Log cuts on generated grids, learn a filter from them, and test it on other grids.

    python study.py [--out FOLDER] [--small] [--slurm]

It needs scikit-learn. Run it again, and it solves only what is missing or has changed.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from learned import Learned, model_inputs
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import cutsweep

FULL = {"buses": "50:80", "n_training": 12, "n_test": 16, "seeds": [0, 1]}
SMALL = {"buses": "40:42", "n_training": 4, "n_test": 3, "seeds": [0]}
PARAMETERS = {"threads": 1, "time_limit": 60}
RIVALS = ["violation", "hybrid", "scip_hybrid"]


def generate(folder, count, seed, buses):
    """Write the grids, and return the glob that finds them."""
    options = [f"--out={folder}", f"--count={count}", f"--seed={seed}", f"--buses={buses}"]
    subprocess.run([sys.executable, "-m", "cutsweep", "generate", *options], check=True)
    return folder / "*.m"


def launch(sweep, folder, on_slurm):
    """Solve the sweep's missing runs, and collect its results."""
    if on_slurm:
        cutsweep.submit({**sweep, "slurm": {"mem_gb": 2}}, folder, wait=True)
    else:
        cutsweep.run(sweep, folder)
    collection = cutsweep.collect(folder)
    if collection.missing or (collection.results["status"] == "error").any():
        sys.exit(f"Some runs failed. See: cutsweep status {folder}")
    return collection


def train(cuts, path):
    """Fit a logistic regression to `tight_at_end`, and save its weights."""
    cuts = cuts.dropna(subset="tight_at_end")
    inputs, tight = model_inputs(cuts), cuts["tight_at_end"].astype(bool)
    model = make_pipeline(StandardScaler(), LogisticRegression())

    # The cuts of one grid are much alike, so whole grids are held out.
    folds = {"groups": cuts["instance"].astype(str), "cv": GroupKFold(4)}
    held_out = cross_val_predict(model, inputs, tight, method="decision_function", **folds)
    print(
        f"Logged {len(cuts):,} cuts, of which {tight.mean():.1%} are tight at the end. Area under "
        f"the ROC curve on held-out grids: {roc_auc_score(tight, held_out):.2f} for the model, and "
        f"{roc_auc_score(tight, cuts['relative_violation']):.2f} for violation alone."
    )

    scaler, regression = model.fit(inputs, tight)
    # The file's content is part of the runs' ids. Rounded, it stays the same on a second run.
    weights = (regression.coef_[0] / scaler.scale_).round(4)
    path.write_text(json.dumps({"weights": weights.tolist()}))


def main(out, size, on_slurm):
    training = {
        "instances": [generate(out / "training-grids", size["n_training"], 1, size["buses"])],
        "strategies": ["violation", "hybrid"],
        "parameters": {**PARAMETERS, "log_cuts": True},
    }
    train(launch(training, out / "training", on_slurm).cuts(), out / "model.json")

    test = {
        "instances": [generate(out / "test-grids", size["n_test"], 2, size["buses"])],
        "strategies": ["learned", *RIVALS],
        "parameters": {**PARAMETERS, "seed": size["seeds"]},
        "configurations": {
            "learned": {
                "strategy": Learned,
                "parameters": {"filter_files": {"model": out / "model.json"}},
            }
        },
        "compare": [
            {
                "question": "Does the learned filter beat the built-in ones?",
                "pairs": [f"learned vs {rival}" for rival in RIVALS],
            }
        ],
        # These runs take about a second, which the usual shift of 10 s would hide.
        "report": {"baseline": "violation", "shift": 1.0},
    }
    launch(test, out / "test", on_slurm)
    for measure in ("time_s", "iterations"):
        report = cutsweep.report(out / "test", out / f"report-{measure}", measure=measure)
        print(f"\nBy {measure}:", *report.comparisons["answer"], sep="\n  ")
    print(f"\nThe reports are in {out}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("sweeps/learned_filter"))
    parser.add_argument("--small", action="store_true", help="only show that every step works")
    parser.add_argument("--slurm", action="store_true", help="submit the runs to SLURM, and wait")
    arguments = parser.parse_args()
    main(arguments.out, SMALL if arguments.small else FULL, arguments.slurm)
