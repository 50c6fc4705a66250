"""What the report calls things."""

METHODS = {
    "distr": "DistR",
    "cdr": "C→DR",
    "drc": "DR→C",
    "coot": "COOT",
    "default": "Our default",
}
MODELS = {"pca": "PCA", "sea": "SEA", "tsne": "t-SNE", "umap": "UMAP", "hyperbolic": "Hyperbolic"}
SCORES = {"homogeneity": "Homogeneity", "silhouette": "Silhouette", "nmi": "k-means NMI"}
