"""The former names of `effect_bars`, until their last users have moved."""

from proxiv_core.reporting.figures.effect_bars import EffectBars as BlockPlot
from proxiv_core.reporting.figures.effect_bars import bars_of as blocks_plot
from proxiv_core.reporting.figures.effect_bars import by_the_covariates, by_the_experiment_alone, rounding

__all__ = ["BlockPlot", "blocks_plot", "by_the_covariates", "by_the_experiment_alone", "rounding"]
