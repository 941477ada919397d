"""What we want: a two-sided filter of the infinite series, in trend, cycle and noise."""

from nowcycle.targets.base import Target
from nowcycle.targets.butterworth import Butterworth
from nowcycle.targets.ideal import BandPass, HighPass
from nowcycle.targets.penalised import ExponentialSmoothing, HodrickPrescott
from nowcycle.targets.weights import Weights

TARGETS: dict[str, type[Target]] = {
    target.__name__: target
    for target in (BandPass, HighPass, HodrickPrescott, ExponentialSmoothing, Butterworth, Weights)
}
