"""A learned filter. It adds the k cuts that its model thinks likeliest to be tight at the end."""

import json

import numpy as np

from cutsweep.filters import features


def model_inputs(cuts):
    """(N, 9) What the model reads, from the cut log's columns or from `features`.

    Training and filtering both call this. No input depends on the units of a grid's costs.
    """
    return np.column_stack(
        [
            cuts["is_feasibility"],
            np.log(cuts["relative_violation"]),
            np.log(cuts["relative_efficacy"]),
            cuts["rank"] / cuts["pool_size"],
            cuts["parallelism"],
            cuts["integer_support"],
            np.log(cuts["pool_size"]),
            cuts["times_violated"] / cuts["iteration"],
            np.log1p(cuts["times_chosen"]),
        ]
    )


class Learned:
    """cutsweep builds this once for each solve, before the clock starts."""

    def __init__(self, setup):
        self.weights = np.array(json.loads(setup.files["model"].read_text())["weights"])

    def __call__(self, pool, k, context):
        scores = model_inputs(features(pool, context)) @ self.weights
        return np.argsort(-scores, kind="stable")[:k]
