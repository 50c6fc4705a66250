"""The claims of the paper and of this project, each as checks that can fail."""
