from .clustering import clusters as clusters
from .context import Context as Context
from .cut_features import features as features
from .pool import CutPool as CutPool
from .protocol import Filter as Filter
from .selection import select as select
from .setup import Setup as Setup
