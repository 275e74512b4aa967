from .learning import learn as learn
from .plots.gallery import PLOTS as PLOTS
from .plots.gallery import plot as plot
from .racing import race as race
from .ranking import rank as rank
from .reporting import report as report
from .similarity import compare as compare
from .training import training_rows as training_rows
