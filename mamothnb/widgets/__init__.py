"""Explorers for Jupyter. A view turns its settings into a scene; one painter shows it, another saves it."""

from mamothnb.widgets.driftlab.view import DriftLab
from mamothnb.widgets.explorer import explore
from mamothnb.widgets.forecast.view import Forecast
from mamothnb.widgets.graph.network import Network
from mamothnb.widgets.graph.triangle import TriangleNetwork
from mamothnb.widgets.heatmap.view import HeatMap
from mamothnb.widgets.samplelab.view import SampleLab
from mamothnb.widgets.tuner.view import Tuner

__all__ = ["DriftLab", "Forecast", "HeatMap", "Network", "SampleLab", "TriangleNetwork", "Tuner", "explore"]
