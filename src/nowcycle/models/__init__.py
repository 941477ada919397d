"""What we believe about the data."""

from nowcycle.models.arima import Arima
from nowcycle.models.base import Model
from nowcycle.models.bvar.model import Bvar
from nowcycle.models.common_slope.model import CommonSlope
from nowcycle.models.covariate_choice import BestCovariates
from nowcycle.models.kernel.model import Kernel
from nowcycle.models.pool import Pool
from nowcycle.models.random_walk import RandomWalk

MODELS: dict[str, type[Model]] = {
    model.__name__: model
    for model in (RandomWalk, Arima, Kernel, Bvar, CommonSlope, Pool, BestCovariates)
}
