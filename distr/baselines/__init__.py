"""The methods that the paper compares DistR with, as estimators with the same fitted attributes."""

from distr.baselines.cluster_then_embed import ClusterThenEmbed
from distr.baselines.coot import COOTClustering
from distr.baselines.embed_then_cluster import EmbedThenCluster

__all__ = ["COOTClustering", "ClusterThenEmbed", "EmbedThenCluster"]
