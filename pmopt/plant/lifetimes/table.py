"""The table of lifetime models."""

from pmopt.plant.lifetimes.exponential import Exponential
from pmopt.plant.lifetimes.fixed import FixedProbability
from pmopt.plant.lifetimes.gamma_process import GammaProcess
from pmopt.plant.lifetimes.log_logistic import LogLogistic
from pmopt.plant.lifetimes.lognormal import Lognormal
from pmopt.plant.lifetimes.model import LifeModel
from pmopt.plant.lifetimes.normal import Normal
from pmopt.plant.lifetimes.weibull import Weibull

# A part's `kind` is its model's position here. Add a new model at the end: fingerprints hash the kinds, and
# parameters without a `life` mean the first model that has them.
LIFE_MODELS: tuple[type[LifeModel], ...] = (
    Weibull,
    Exponential,
    Lognormal,
    GammaProcess,
    FixedProbability,
    Normal,
    LogLogistic,
)
NO_LIFE = -1
MODEL_NAMED = {model.name: model for model in LIFE_MODELS}
