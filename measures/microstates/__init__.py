"""Microstates: fitting maps, putting them in order, and labelling a signal with them.

Data are (channels, samples) and maps (K, channels). Everything takes the average reference first,
and ignores polarity.
"""

from .fitting import Clustering, Criteria, choose_k, fit_group_maps, fit_maps
from .labels import backfit, explained_variance, gfp, gfp_peaks
from .ordering import match_maps, order_maps

__all__ = [
    "Clustering",
    "Criteria",
    "backfit",
    "choose_k",
    "explained_variance",
    "fit_group_maps",
    "fit_maps",
    "gfp",
    "gfp_peaks",
    "match_maps",
    "order_maps",
]
