from .plots.catalog import PLOTS as PLOTS
from .plots.plotting import plot as plot
from .racing import race as race
from .reports.reporting import report as report
from .rules.learning import learn as learn
from .rules.ranking import rank as rank
from .rules.training import training_rows as training_rows
from .similarity import compare as compare
