//! Writes the folders, graph files and Compose files of a blindfix deployment.
