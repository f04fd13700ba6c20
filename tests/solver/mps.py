"""An MPS file as another solver reads it."""

import highspy


def optimum_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()
